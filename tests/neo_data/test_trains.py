"""Every function that takes spike trains gives one answer, however the trains are held."""

import pickle

import neo
import numpy as np
import pytest
import quantities as pq

from reverbnet import analysis
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import milliseconds, read_trains, read_trials

# On a grid of 0.1 ms, so that a tenth of the spikes lie on the edge of a bin of 1 ms, and all on one of 0.1 ms.
TENTHS = [np.sort(np.random.default_rng(neuron).choice(2000, 25, replace=False)) for neuron in range(6)]
FORMS = [
    (np.float32, "s", -350.0),
    (np.float32, "ms", 0.0),
    (np.float32, "us", 1234.5),
    (np.float32, "s", 61_003.7),
    (np.float32, "min", 100.3),
    (np.float64, "s", -0.1),
    (np.float64, "s", 1.7e12 + 0.3),  # a Unix time
]


def trains(dtype=np.float64, unit="ms", start=0.0):
    scale = float(pq.ms.rescale(unit))
    span = {"t_start": dtype(start * scale), "t_stop": dtype((start + 200) * scale)}
    return [neo.SpikeTrain(((start + tenths / 10) * scale).astype(dtype), units=unit, **span) for tenths in TENTHS]


def members(trial, bin_size):
    group = analysis.find_groups([trial, trial], bin_size=bin_size)[0]
    return group.neurons.tolist(), group.times.tolist()


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_spikes_on_the_edges_of_bins_stay_in_their_bins(form):
    spikes, tenths = read_trains(trains(*form)), np.concatenate(TENTHS)
    for size, per_bin in ((0.1, 1), (0.3, 3), (1.0, 10), (1 / 30, 1 / 3)):
        np.testing.assert_array_equal(spikes.bins(size), np.floor(tenths / per_bin + 1e-9))
    np.testing.assert_array_equal(spikes.elapsed, tenths / 10)
    assert members(trains(*form), np.float32(0.001) * pq.s) == members(trains(), 1.0)


def test_arithmetic_in_single_precision_moves_no_spike_from_an_edge():
    single = [np.float32(tenths / 10_000) for tenths in TENTHS]
    for changed in ([times * np.float32(1000) for times in single], [times * pq.s for times in single]):
        np.testing.assert_array_equal(read_trains(changed).bins(0.1), np.concatenate(TENTHS))


def test_a_spike_that_is_truly_below_an_edge_stays_below():
    assert read_trains([np.float32([1.9999, 2.0]), [1.99999]]).bins(1.0).tolist() == [1, 2, 1]


def test_times_come_in_any_container_and_order():
    forms = [[3, 1], np.array([3000, 1000]) * pq.us, [0.003 * pq.s, 1.0], np.array([3, 1], "m8[ms]"), []]
    spikes = pickle.loads(pickle.dumps(read_trains(forms)))
    assert [times.tolist() for times in spikes.split()] == [[1, 3]] * 4 + [[]]
    assert (spikes.start, spikes.duration, len(spikes.spiketrains)) == (0, 3, 5)
    assert milliseconds("bin_size", np.float32(0.1)) == 0.1


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        ([[[1.0]], [[1.0], [2.0]]], r"trials\[1\]: expected 1 spike trains as before"),
        ([[[np.nan]]], "finite"),
        ([[[1.0] * pq.mV]], r"trials\[0\]\[0\]: expected a unit of time"),
        ([[["1"]]], "expected a spike train"),
    ],
)
def test_what_is_no_spike_train_is_refused_with_its_place(trials, message):
    with pytest.raises(ValidationError, match=message):
        read_trials(trials)


def answers(trial):
    """What each function that takes trains makes of one trial, or of copies with the neurons in another order."""
    trials, labels = [trial, trial[::-1]] * 5, [0, 1] * 5
    comparison = analysis.compare_spikes({"one": trial, "other": trial[::-1]}).summary()
    return {
        "groups": analysis.GroupClassifier(bin_size=0.1).fit(trials, labels).transform(trials).tolist(),
        "timing": analysis.temporal_code(trials, labels, dithers=[2]),
        "entropy": analysis.entropy_curves(trial).individual.round(12).tolist(),
        "bins": analysis.bin_dependence([trial], [0.1, 0.3, 1.0]).nats.round(12).tolist(),
        "statistics": {name: np.round(one["mean"]["one"], 6) for name, one in comparison["statistics"].items()},
        "distance": round(comparison["van_rossum_distance"]["mean"], 3),
    }


@pytest.mark.parametrize("form", [FORMS[0], FORMS[3], FORMS[6]], ids=str)
def test_every_function_gives_the_answer_of_plain_milliseconds(form):
    assert answers(trains(*form)) == answers(trains())
    assert analysis.compare_spikes({"one": trains(*form), "other": trains(start=form[2])}).identical


def test_lazily_read_trains_give_the_answers_of_loaded_ones():
    reader = neo.io.ExampleIO("recording.fake")
    lazy, eager = (reader.read_segment(lazy=lazy).spiketrains for lazy in (True, False))
    assert answers(lazy) == answers(eager)
