"""From arrays to a leak-free score and a model that predicts."""

import numpy as np

import myopipe

# Simulated trials stand in for yours: three people, three movements, four repetitions of two seconds.
random = np.random.default_rng(0)
subjects = np.repeat(["s1", "s2", "s3"], 12)
labels = np.tile(np.repeat(["fist", "open", "rest"], 4), 3)
loudness = {"fist": [1.0, 0.3], "open": [0.3, 1.0], "rest": [0.1, 0.1]}
signals = np.stack([random.normal(0, loudness[label], (2000, 2)) for label in labels])  # (trials, samples, channels)

data = myopipe.from_arrays(signals, labels, rate_hz=1000, subjects=subjects)
result = myopipe.evaluate(data, model="lda")
print(result)
print(result.model.predict(random.normal(0, loudness["fist"], (500, 2))))
