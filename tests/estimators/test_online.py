import numpy as np
import pytest
from armband_examples import accuracy, featurize, new_best, record
from estimator_examples import examples

from myopipe.adaptation.online import OnlineAdapter, fit_reference


@pytest.fixture(scope="module")
def adapter():
    windows, labels = record(0, order=(0, 1, 2, 3) * 2)
    features, columns = featurize(windows)
    model, train = new_best(columns, rotation=False), examples(features, labels)
    model.fit(train, None)
    reference = fit_reference(model.task, train, columns, rings=1, step_s=0.1)
    return lambda state=None: OnlineAdapter(model, None, reference, state)


def test_a_turned_band_is_followed(adapter):
    windows, labels = record(1, order=(0, 1, 2, 3) * 2, turn=-2)
    online = adapter()
    assert accuracy(online.push(featurize(windows)[0]), labels) > 0.9
    assert "turned by 2.0 electrodes" in online.describe()


def test_chunks_and_saving_change_nothing(adapter):
    features, _ = featurize(record(1, turn=1)[0])
    online, answers = adapter(), []
    for chunk in np.split(features, [1, 1, 8, 50, 51]):
        answers.append(online.push(chunk))
        online = adapter(online.state())
    np.testing.assert_allclose(np.concatenate(answers), adapter().push(features), atol=1e-6)
