import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from reverbnet import ValidationError
from reverbnet.analysis import GroupClassifier, temporal_code
from reverbnet.analysis.polychrony.timing import dithered
from reverbnet.protocols.polychrony.result import Responses


def test_the_classifier_names_fresh_trials_and_not_shuffled_labels(planted):
    _, trials, labels = planted
    assert cross_val_score(GroupClassifier(), trials, labels, cv=3).tolist() == [1, 1, 1]
    shuffled = np.random.default_rng(0).permutation(labels)
    assert cross_val_score(GroupClassifier(support=4), trials, shuffled, cv=3).mean() < 0.55


def test_the_classifier_fits_into_searches_and_pipelines(planted):
    _, trials, labels = planted
    search = GridSearchCV(GroupClassifier(), {"support": [15, 7]}, cv=2).fit(trials, labels)
    assert (search.best_params_, search.best_score_) == ({"support": 7}, 1)
    pipeline = make_pipeline(GroupClassifier(), RidgeClassifier()).fit(trials[:60], labels[:60])
    assert pipeline.predict(trials[60:]).tolist() == labels[60:]
    with pytest.raises(NotFittedError):
        clone(search.best_estimator_).predict(trials)


def test_two_classes_have_one_decision_value():
    early, late = [[1.0], [3.0], [4.0]], [[9.0], [3.0], [0.0]]
    fitted = GroupClassifier().fit([early, late] * 3, ["early", "late"] * 3)
    assert np.sign(fitted.decision_function([early, late])).tolist() == [-1, 1]
    assert fitted.transform([[], late]).tolist() == [[0, 0], [1, 3]]
    with pytest.raises(ValidationError, match="expected the 3 neurons"):
        fitted.predict([[[1.0]]])


def test_a_code_of_timing_alone_falls_to_dither_and_escapes_counts(planted):
    _, trials, labels = planted
    test = temporal_code(trials, labels, dithers=[15])
    exact, blurred = test["dithered"]
    assert (exact["accuracy"], exact["selective"], blurred["selective"]) == (1, 3, 0)
    assert blurred["accuracy"] < 0.75
    assert test["count_accuracy"] < 0.6


def test_a_code_of_counts_alone_has_no_groups():
    generator = np.random.default_rng(3)
    rates = generator.choice([0.5, 4.0], (3, 30))
    labels = np.arange(120) % 3
    trials = [[generator.uniform(0, 100, generator.poisson(rate)) for rate in rates[label]] for label in labels]
    test = temporal_code(trials, labels, dithers=[])
    assert (test["count_accuracy"], test["dithered"][0]["selective"]) == (1, 0)


def test_dither_keeps_each_spike_with_its_neuron_and_leaves_the_global_generator_alone():
    neuron = np.tile(np.arange(200), 5)
    responses = Responses.of(neuron, neuron % 2 * 50, [200] * 5, range(5))
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    moved = dithered(responses, 200, 3.0, seed=1)
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    assert np.array_equal(moved.neuron, neuron)
    steps = np.unique(moved.tick - responses.tick)
    assert (steps - steps.mean()).tolist() == [-3, -2, -1, 0, 1, 2, 3]
    assert np.array_equal(dithered(responses, 200, 3.0, seed=1).tick, moved.tick)
    assert not np.array_equal(dithered(responses, 200, 3.0, seed=2).tick, moved.tick)


@pytest.mark.parametrize(("labels", "message"), [([0] * 6, "at least 2 stimuli"), ([0, 1] * 3, "at least 5 trials")])
def test_too_little_to_test_is_refused(labels, message):
    with pytest.raises(ValidationError, match=message):
        temporal_code([[[1.0]]] * 6, labels)
