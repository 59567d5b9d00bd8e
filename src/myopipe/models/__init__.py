"""One file a model. Importing one loads neither TensorFlow nor scikit-learn; fitting it does."""

from myopipe.models.base import Model
from myopipe.registry import Registry

MODELS: Registry[type[Model]] = Registry(
    "model",
    __name__,
    {
        "lda": "lda:Lda",
        "svm": "svm:Svm",
        "forest": "forest:Forest",
        "boosting": "boosting:Boosting",
        "best": "best:Best",
        "cnn": "cnn:Cnn",
        "lstm": "lstm:Lstm",
        "cnn_lstm": "cnn_lstm:CnnLstm",
        "tcn": "tcn:Tcn",
        "pointwise_cnn": "pointwise_cnn:PointwiseCnn",
        "attention": "attention:Attention",
        "feature_cnn": "feature_cnn:FeatureCnn",
        "feature_lstm": "feature_lstm:FeatureLstm",
        "capsnet": "capsnet:CapsNet",
    },
)
