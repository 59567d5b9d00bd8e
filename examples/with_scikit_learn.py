"""myopipe's features and splits around a classifier from scikit-learn, and what a shuffled split would claim."""

from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import myopipe
from myopipe.sklearn import EmgFeatures, ProtocolSplitter

data = myopipe.load_dataset("hand_signs")
X, y, groups = data.windows()
model = make_pipeline(EmgFeatures("hudgins", rate_hz=data.rate_hz), StandardScaler(), KNeighborsClassifier())

for name, splitter, given in [
    ("shuffled windows (leaky)", KFold(shuffle=True, random_state=0), None),
    ("new repetitions", ProtocolSplitter("new_repetition"), groups),
    ("new people", ProtocolSplitter("new_subject"), groups),
]:
    scores = cross_val_score(model, X, y, groups=given, cv=splitter, scoring="balanced_accuracy")
    print(f"{name}: {scores.mean():.3f}")
