"""`reverbnet groups`, on recordings whose code is known."""

import json
import random

import numpy as np
import pandas as pd
import pytest
import quantities as pq

from reverbnet import StoreError, recording_groups
from reverbnet.analysis import GroupClassifier, find_groups
from reverbnet.analysis.polychrony import surrogates
from reverbnet.analysis.polychrony.raster import Raster
from reverbnet.analysis.polychrony.recorded import assess_groups
from reverbnet.cli.groups_table import renderables
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import read_trials

from support import command
from support.recordings import planted, rate_coded

SMALL = {"trials": 24, "neurons": 20}


def assessed(trials, labels, **options):
    return assess_groups(trials, labels, workers=1, **options)


@pytest.mark.parametrize(("jitter", "finest", "coarsest"), [(1, 2, 8), (3, 5, 20), (10, 12, 50)])
def test_planted_groups_are_found_at_a_precision_that_fits_their_jitter(jitter, finest, coarsest):
    trials, labels, patterns = planted(jitter, seed=100)
    found = assessed(trials, labels)
    assert (found.significant, found.timing_adds, found.verdict[:3]) == (3, True, "Yes")
    assert found.naming.held_out_accuracy > 0.9 > 0.6 > found.naming.count_accuracy
    assert finest <= found.setting.precision <= coarsest
    for group, pattern in zip(found.groups, patterns, strict=True):
        error = group.times - pattern[group.neurons]
        true = abs(error - np.median(error)) <= found.setting.precision + jitter
        assert true.mean() > (0.85 if jitter < 10 else 2 / 3)  # wide bins let more of the background in
        assert len(set(group.neurons[true])) >= 20


@pytest.mark.parametrize("kind", ["poisson", "regular transient", "window", "transient on background"])
def test_a_rate_code_gets_a_no(kind):
    found = assessed(*rate_coded(kind, seed=100, contrast=0.5, **SMALL))
    assert (found.timing_adds, found.verdict[:3]) == (False, "No,")
    assert found.naming.count_accuracy > 0.8


def test_realigning_finds_groups_that_one_pass_loses_in_the_background():
    trials, labels, patterns = planted(1, seed=107, neurons=12, background=30, trials=60)

    def recovered(realign):
        count = 0
        for group, pattern in zip(
            find_groups(trials, labels, bin_size=4, support=0.45, realign=realign), patterns, strict=True
        ):
            errors = group.times - pattern[group.neurons]
            count += max((len(set(group.neurons[abs(errors - one) < 5])) for one in errors), default=0)
        return count

    assert recovered(True) >= 30 > 24 > recovered(False)


def test_real_groups_add_nothing_where_counts_name_every_trial():
    trials, labels, _ = planted(1, seed=101, stimuli=2, **SMALL)
    for trial, label in zip(trials, labels, strict=True):
        trial[label] = np.linspace(0, 400, 30)
    found = assessed(trials, labels, precision=3)
    assert (found.significant, found.naming.count_accuracy, found.timing_adds) == (2, 1, False)
    assert "tells the stimuli apart, but adds no accuracy" in found.verdict


def test_a_code_of_latencies_is_timing_though_no_group_sees_it():
    trials, _, _ = planted(2, seed=102, stimuli=1, trials=60, neurons=20, locked=True)
    labels = np.arange(60) % 2
    trials = [[(times + 15 * late) % 400 for times in trial] for trial, late in zip(trials, labels, strict=True)]
    naming = assessed(trials, labels, precision=5).naming
    assert naming.timing_adds
    assert naming.combined_accuracy > 0.9 > 0.8 > naming.held_out_accuracy


def test_held_out_trials_have_no_part_in_any_choice_and_the_classifier_repeats_it():
    trials, labels, _ = planted(3, seed=103, stimuli=2, **SMALL)
    found = assessed(trials, labels, precision=[0.003, 0.012] * pq.s)
    blind = [
        [times[::2] * 0.9 for times in one] if out else one for one, out in zip(trials, found.held_out, strict=True)
    ]
    again = assessed(blind, labels, precision=[3, 12])
    assert (again.tried, again.groups.table()) == (found.tried, found.groups.table())

    precision, support, locked = found.setting
    known, fresh = ([trials[index] for index in np.flatnonzero(part)] for part in (~found.held_out, found.held_out))
    classifier = GroupClassifier(support, precision, 0 if locked else None, not locked).fit(
        known, labels[~found.held_out]
    )
    np.testing.assert_array_equal(classifier.transform(fresh), found.activity)


def test_one_stimulus_is_tested_against_its_surrogates_and_a_window_can_leave_the_group_out():
    trials, _, _ = planted(2, seed=104, stimuli=1, locked=True, **SMALL)
    found = assessed(trials, None)
    assert (found.significant, found.timing_adds, found.summary()["count_accuracy"]) == (1, None, None)
    assert assessed(trials, None, window=(270, 400)).significant == 0


def test_surrogates_keep_what_they_should_and_leave_the_global_generator_alone():
    trials, labels = rate_coded("regular", seed=105, trials=10)  # more trains than one call of Elephant takes
    raster, state = Raster.of(read_trials(trials), np.arange(3), labels), random.getstate()
    shifted = surrogates.shifted(raster, 20, 1, seed=0)[0]
    train = raster.trial * raster.neurons + raster.neuron
    for one in np.unique(train)[::7]:
        gaps = [
            np.sort(np.diff(times := some.time[train == one], append=times[0] + raster.duration))
            for some in (raster, shifted)
        ]
        np.testing.assert_allclose(*gaps, atol=1e-3)
    assert 3 < np.median(abs(shifted.time - raster.time)) < 20
    exchanged = surrogates.exchanged(raster, raster, 5, 1, seed=0)[0]
    assert sorted(zip(exchanged.neuron, exchanged.time, strict=True)) == sorted(
        zip(raster.neuron, raster.time, strict=True)
    )
    assert np.mean(exchanged.time == raster.time) < 0.1
    assert random.getstate() == state


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": ["a"] * 8 + ["b"] * 2}, "at least 5 of each stimulus, got 2 of 'b'"),
        ({"support": 45}, "support: expected a share"),
        ({"held_out": 0}, "held_out"),
        ({"precision": "fine"}, "precision"),
        ({"precision": 1e-9}, "too many for bins"),
        ({"window": (50, 10)}, "window: expected a stop after the start"),
        ({"window": (500, 600)}, "window: expected spikes"),
    ],
)
def test_what_cannot_be_assessed_is_refused(change, message):
    with pytest.raises(ValidationError, match=message):
        assess_groups([[[1.0, 90.0], [20.0]]] * 10, **change)


def test_the_command_reads_a_table_and_keeps_the_names_of_neurons_and_labels(tmp_path):
    trials, labels, _ = planted(2, seed=106, stimuli=2, **SMALL)
    rows = [
        f"{index},ch{neuron},{time / 1000:.5f},{('$x^$', '=1+1')[labels[index]]}"
        for index, trial in enumerate(trials)
        for neuron, times in enumerate(trial)
        for time in times
    ]
    (tmp_path / "spikes.csv").write_text("\n".join(["trial,unit,time (s),sound", *rows]))
    summary = command.run_json("groups", "spikes.csv", "--precision", "2,5", "--out", "found", cwd=tmp_path)
    assert (summary["timing_adds"], summary["significant"], summary["held_out_accuracy"]) == (True, 2, 1)
    assert summary.items() <= json.loads((tmp_path / "found/groups.json").read_text()).items()
    members = pd.read_csv(tmp_path / "found/members.csv")
    assert (set(members.stimulus), set(members.neuron)) == ({"$x^$", "'=1+1"}, {f"ch{n}" for n in range(20)})
    assert {"timing.png", "group.png", "groups.csv"} <= {file.name for file in (tmp_path / "found").iterdir()}
    assert summary["verdict"] in renderables(summary)
    with pytest.raises(StoreError, match="is not empty"):
        recording_groups(tmp_path / "spikes.csv", out=tmp_path)
