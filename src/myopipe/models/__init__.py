"""One file a model. Importing one loads neither TensorFlow nor scikit-learn; fitting it does."""

from myopipe.models.base import Model
from myopipe.support.registry import Registry

MODELS: Registry[type[Model]] = Registry(
    "model",
    __name__,
    {
        "lda": "classical.lda:Lda",
        "svm": "classical.svm:Svm",
        "forest": "classical.forest:Forest",
        "boosting": "classical.boosting:Boosting",
        "best": "classical.best:Best",
        "filterbank": "networks.filterbank:Filterbank",
        "cnn": "networks.cnn:Cnn",
        "lstm": "networks.lstm:Lstm",
        "cnn_lstm": "networks.cnn_lstm:CnnLstm",
        "tcn": "networks.tcn:Tcn",
        "pointwise_cnn": "networks.pointwise_cnn:PointwiseCnn",
        "attention": "networks.attention:Attention",
        "feature_cnn": "networks.feature_cnn:FeatureCnn",
        "feature_lstm": "networks.feature_lstm:FeatureLstm",
        "capsnet": "networks.capsnet:CapsNet",
    },
)
