"""Let each fold choose a model and its features, without ever looking at its test windows."""

import myopipe

search = {
    "model": ["lda", "svm"],
    "featurize.features": [["hudgins"], ["default"]],
    "models.svm.c": [1, 10],
}
result = myopipe.evaluate("hand_signs", settings={"train.search": search, "segment.step_ms": 512})
print(result)
