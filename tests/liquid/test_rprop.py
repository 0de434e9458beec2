import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from reverbnet.analysis.liquid.rprop import RpropReadout, squared_error
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.patterns import NAMES, draw_patterns

PATTERNS = draw_patterns()
STATES = np.random.default_rng(0).random((9, 100))


def test_it_passes_scikit_learns_checks():
    outcomes = check_estimator(RpropReadout(epochs=40), on_skip=None)
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


def test_the_papers_network_redraws_the_patterns():
    readout = RpropReadout(dict(zip(NAMES, PATTERNS, strict=True))).fit(STATES, NAMES)
    assert [layer.shape for layer in readout.weights_] == [(101, 12), (13, 12), (13, 100)]
    assert len(readout.loss_curve_) == 400
    assert abs(readout.redraw(STATES) - PATTERNS).mean() < 0.01
    assert tuple(readout.predict(STATES)) == NAMES


def test_the_gradient_is_that_of_the_error():
    rng = np.random.default_rng(0)
    weights, inputs, targets = (
        [rng.normal(size=(4, 5)), rng.normal(size=(6, 2))],
        rng.random((7, 3)),
        rng.random((7, 2)),
    )
    loss, gradients = squared_error(weights, inputs, targets)
    for layer, gradient in zip(weights, gradients, strict=True):
        for place in np.ndindex(layer.shape):
            layer[place] += 1e-7
            assert (squared_error(weights, inputs, targets)[0] - loss) / 1e-7 == pytest.approx(
                gradient[place], abs=1e-5
            )
            layer[place] -= 1e-7


def test_a_step_grows_while_the_sign_holds_and_waits_when_it_turns():
    first, second = (RpropReadout(epochs=epochs).fit(STATES, range(9)).weights_[0] for epochs in (1, 2))
    assert set(np.round(abs(second - first), 9).ravel()) == {0.0, 0.12}


@pytest.mark.parametrize(
    ("patterns", "labels", "message"),
    [
        (None, [1] * 9, "one class"),
        (PATTERNS[:4], range(9), "each of 9 classes"),
        ({0: PATTERNS[0]}, range(9), "none for the label 1"),
        ([[0, 1]] * 8 + [[1]], range(9), "all of one shape"),
        (PATTERNS * 255, range(9), "from 0 to 1"),
    ],
)
def test_bad_targets_are_refused(patterns, labels, message):
    with pytest.raises(ValidationError, match=message):
        RpropReadout(patterns).fit(STATES, labels)


@pytest.mark.parametrize("classes", [2, 3])
def test_the_decision_function_ranks_the_classes_as_predict_does(classes):
    labels = np.arange(30) % classes
    states = np.eye(3)[labels] + np.random.default_rng(0).normal(0, 0.1, (30, 3))
    readout = RpropReadout(epochs=50).fit(states, labels)
    scores = readout.decision_function(states)
    assert scores.shape == ((30,) if classes == 2 else (30, 3))
    assert (scores > 0 if classes == 2 else scores.argmax(axis=1)).tolist() == labels.tolist()
    assert readout.predict(states).tolist() == labels.tolist()
