import neo
import numpy as np
import pytest
import quantities as pq
from hypothesis import given, settings
from hypothesis import strategies as st

from reverbnet import ValidationError
from reverbnet.analysis import find_groups
from reverbnet.analysis.polychrony import groups as groups_module

from support import plain_detector as plain

responses = st.lists(st.sets(st.tuples(st.integers(0, 3), st.integers(0, 12)), max_size=12), min_size=3, max_size=5)


@settings(max_examples=80)
@given(st.lists(responses, min_size=2, max_size=3), st.integers(1, 3), st.none() | st.integers(0, 4))
def test_the_fast_detector_equals_the_plain_one(stimuli, support, max_shift):
    every = [response for own in stimuli for response in own]
    labels = [index for index, own in enumerate(stimuli) for _ in own]
    trials = [[[t for n, t in response if n == neuron] for neuron in range(4)] for response in every]
    groups = find_groups(trials, labels, support=support, max_shift=max_shift)
    expected = [plain.group_of(own, support, max_shift) for own in stimuli]
    for index, (group, cells, own) in enumerate(zip(groups, expected, stimuli, strict=True)):
        others = [response for response, label in zip(every, labels, strict=True) if label != index]
        assert plain.members(group) == cells
        assert group.least_activity == plain.strength(cells, own)
        assert group.selectivity == pytest.approx(plain.selectivity(cells, own, others))
    assert groups.activity(trials).tolist() == [[plain.activity(cells, one) for cells in expected] for one in every]
    assert groups.dependence[0, 1] == pytest.approx(plain.dependence(*expected[:2], 4), nan_ok=True)


def test_planted_patterns_are_recovered_from_noise(planted):
    patterns, trials, labels = planted
    groups = find_groups(trials, labels)
    assert {group.label: plain.members(group) for group in groups} == patterns
    assert [group.selectivity for group in groups] == [1, 1, 1]


@pytest.mark.parametrize("support", [None, 4, 6])
def test_nothing_is_selective_in_noise_alone(support):
    generator = np.random.default_rng(1)
    trials = [[generator.uniform(0, 100, generator.poisson(2)) for _ in range(50)] for _ in range(300)]
    assert find_groups(trials, np.arange(300) % 3, support=support).summary()["selective"] == 0


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_units_and_start_times_do_not_matter(planted, dtype):
    patterns, trials, labels = planted
    units = [("ms", 1.0), ("s", 1e-3), ("us", 1e3), ("min", 1 / 60_000)]

    def converted(train, onset, unit, scale):
        times = ((train.magnitude + onset) * scale).astype(dtype)
        return neo.SpikeTrain(times, units=unit, t_start=onset * scale, t_stop=(onset + 101) * scale)

    mixed = [
        [converted(train, 100.3 * index, *units[(index + neuron) % 4]) for neuron, train in enumerate(trial)]
        for index, trial in enumerate(trials)
    ]
    groups = find_groups(mixed, labels, bin_size=0.001 * pq.s)
    assert {group.label: plain.members(group) for group in groups} == patterns
    assert groups.table() == find_groups(trials, labels).table()


def test_a_list_of_single_times_keeps_their_units():
    train = neo.SpikeTrain([0.019, 0.007], units="s", t_stop=1)
    (group,) = find_groups([[sorted(train), [5 * pq.ms, 9000 * pq.us, 11]]])
    assert plain.members(group) == {(1, 0), (0, 2), (1, 4), (1, 6), (0, 14)}


def test_an_empty_trial_takes_the_strength_away_and_a_silent_neuron_is_no_member():
    firing, other = plain.trains({(0, 5), (2, 8)}, 4), plain.trains({(0, 5), (2, 20)}, 4)
    for empty in ([], plain.trains(set(), 4), neo.Segment()):
        first, second = find_groups([empty, firing, firing, other, other], list("aaabb"), support=2)
        assert (plain.members(first), first.strength, first.selectivity) == ({(0, 0), (2, 3)}, 0, 0)
        assert (plain.members(second), second.strength, second.selectivity) == ({(0, 0), (2, 15)}, 1, 1)


def test_silence_gives_empty_groups():
    summary = find_groups([[], []], [0, 1]).summary()
    assert (summary["selective"], summary["mean_size"], summary["mean_dependence"]) == (0, 0, None)


def test_two_spikes_in_a_bin_count_once():
    (group,) = find_groups([[[1.0, 2.0], [9.0]], [[], [9.0]]], support=2, bin_size=4)
    assert group.neurons.tolist() == [1]
    assert np.isnan(group.selectivity)


def test_blocks_and_elephant_trials_are_read(planted):
    from elephant.trials import TrialsFromLists

    _, trials, labels = planted
    block = neo.Block()
    for trial, label in zip(trials, labels, strict=True):
        block.segments.append(neo.Segment(stimulus=label))
        block.segments[-1].spiketrains.extend(trial)
    expected = find_groups(trials, labels).table()
    assert find_groups(block).table() == expected
    assert find_groups(TrialsFromLists(trials), labels).table() == expected


def test_many_stimuli_give_one_answer_however_the_work_is_divided(monkeypatch):
    generator = np.random.default_rng(2)
    patterns = generator.integers(0, 40, (25, 12, 1))
    labels = generator.permutation(np.arange(100) % 25)
    trials = [list(patterns[label] + generator.integers(0, 9)) for label in labels]
    groups = find_groups(trials, labels, workers=1)
    assert groups.summary()["selective"] == 25
    assert groups.activity(trials).argmax(axis=1).tolist() == labels.tolist()
    monkeypatch.setattr(groups_module, "_MOST_VOTES", 500)
    assert find_groups(trials, labels, workers=3).table() == groups.table()


@pytest.mark.parametrize(
    ("trials", "options", "message"),
    [
        ([[[1.0]]] * 3, {"support": 4}, "support: expected at most the 3 presentations"),
        ([[[1.0]]], {"support": 0}, "support"),
        ([[[1.0]]], {"bin_size": -1}, "bin_size"),
        ([[[1.0]]], {"bin_size": 1 * pq.mV}, "bin_size: expected a unit of time"),
        ([[[1.0]]], {"max_shift": -1}, "max_shift"),
        ([[[1.0]]], {"labels": [0, 1]}, "labels: expected one for each of 1 trials"),
        ([[[1.0]]] * 2, {"labels": [0, None]}, "none for trial 1"),
        ([[[1.0]]] * 2, {"labels": [1, "1"]}, "all numbers or all strings"),
        ([[[1.0]], [[1.0], [2.0]]], {}, r"trials\[1\]: expected 1 spike trains"),
        ([[[np.nan]]], {}, "finite"),
        ([[[1e12]]], {}, "widen bin_size"),
        ([neo.SpikeTrain([1.0], units="ms", t_stop=2)], {}, "a spike train for each neuron"),
        ([], {}, "at least one trial"),
        ("results", {}, "Neo block"),
    ],
)
def test_bad_input_is_named(trials, options, message):
    with pytest.raises(ValidationError, match=message):
        find_groups(trials, **options)
