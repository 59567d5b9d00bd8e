"""Small generated problems for the models that take features."""

import numpy as np

from myopipe.models.base import Examples, Task
from myopipe.recording import Channel


def examples(inputs, labels, subjects=None):
    subjects = np.zeros(len(labels), int) if subjects is None else subjects
    return Examples(inputs, labels, subjects, np.zeros(len(labels), int), subjects)


def blobs(counts, columns=6, spread=2.0, seed=0):
    """Correlated Gaussian classes. The seed changes the draw, not the classes."""
    world = np.random.default_rng(7)
    centres = spread * world.normal(size=(len(counts), columns))
    mixing = np.eye(columns) + 0.3 * world.normal(size=(columns, columns))
    labels = np.repeat(np.arange(len(counts)), counts)
    noise = np.random.default_rng(seed).normal(size=(len(labels), columns))
    return examples((centres[labels] + noise @ mixing).astype(np.float32), labels)


def new_model(kind, classes, columns=6, **settings):
    task = Task(tuple("abcdefgh"[:classes]), (columns,), (Channel("emg"),), 1000.0)
    return kind(kind.Settings(**settings), task)


def fitted(kind, train, classes=None, **settings):
    model = new_model(kind, classes or train.labels.max() + 1, train.inputs.shape[1], **settings)
    model.fit(train, None)
    return model


def saved_bytes(model, folder):
    folder.mkdir()
    model.save(folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_onnx(model, inputs):
    import onnxruntime

    session = onnxruntime.InferenceSession(model.to_onnx())
    (probabilities,) = session.run(None, {session.get_inputs()[0].name: inputs})
    return probabilities
