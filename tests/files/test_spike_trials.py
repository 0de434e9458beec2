"""One recording, saved in many ways."""

import pickle

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

from reverbnet.analysis import write_nix
from reverbnet.files.spike_trials import holds_spike_trials, read_spike_trials
from reverbnet.models.errors import ValidationError

TRIALS = [[[1.5, 90.0], [20.0]], [[], [3.0, 40.0]], [[7.0, 8.0], []], [[2.0], [60.125]]]
LABELS = ["up", "down", "up", "down"]
TABLE = pd.DataFrame(
    [(t, n, time, LABELS[t]) for t, trial in enumerate(TRIALS) for n, times in enumerate(trial) for time in times],
    columns=["trial", "neuron", "time", "label"],
)
SECONDS = TABLE.assign(time=TABLE.time / 1000)


def essence(path, **options):
    trials, labels = read_spike_trials(path, **options)
    return [[times.tolist() for times in trial.split(trial.elapsed)] for trial in trials], list(labels)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="spikes.csv"):
        (tmp_path / name).write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.to_csv(),
        TABLE[::-1].to_csv(sep=";", decimal=",", index=False),
        "Rat 7\n\n# " + TABLE.to_csv(sep=" ", index=False),
        TABLE.set_axis(["Trial No.", "unit_id", "Spike times (ms)", "Stimulus"], axis=1).iloc[:, ::-1],
        SECONDS,
        TABLE.rename(columns={"time": "spike_times", "neuron": "units"}),
        SECONDS.rename(columns={"time": "t_s"}),
        SECONDS.to_csv(index=False).replace("label\n", "label\n,,s,\n"),
        TABLE.assign(time=TABLE.time * 1000).rename(columns={"time": "time [µs]"}),
        TABLE.assign(neuron=TABLE.neuron.map({0: "ch9", 1: "ch10"}), trial=TABLE.trial + 1.0),
        TABLE.assign(label=TABLE.label.mask(TABLE.trial.duplicated())),
        TABLE.assign(session=TABLE.trial // 2, trial=TABLE.trial % 2),
        SECONDS.assign(time=SECONDS.time + 1000.1 * TABLE.trial, onset=1000.1 * TABLE.trial),
        TABLE.assign(onset=1000 * TABLE.trial),
    ],
    ids=range(15),
)
def test_a_table_is_the_same_however_it_was_saved(saved, content):
    assert holds_spike_trials(saved(content))
    assert essence(saved(content)) == (TRIALS, LABELS)


def test_trial_numbers_may_start_again_for_each_label(saved):
    trials, labels = essence(saved(TABLE.assign(trial=TABLE.trial // 2)))
    assert (trials, labels) == ([TRIALS[index] for index in (1, 0, 3, 2)], ["down", "up"] * 2)


def test_a_row_without_a_time_is_a_silent_trial_or_neuron(saved):
    trials, labels = essence(saved("trial,neuron,time,label\n0,0,50,7\n0,1,,7\n1,,NaN,10\n"))
    assert (trials, labels) == ([[[50], []], [[], []]], [7, 10])


def test_what_is_guessed_is_said(saved, caplog):
    read_spike_trials(saved(SECONDS))
    assert "read as s" in caplog.text
    assert essence(saved(TABLE.assign(time=TABLE.time + 500 * TABLE.trial)))[0][1] == [[], [0, 37]]
    assert "starts at its first spike" in caplog.text
    assert read_spike_trials(saved("trial,neuron,time,label\n0,0,50,\n0,0,,"))[1] is None
    assert "row 3: no time, though" in caplog.text


def test_a_unit_and_a_label_can_be_named(saved):
    file = saved(TABLE.assign(time=TABLE.time * 8).rename(columns={"time": "time (samples)", "label": "Odour"}))
    with pytest.raises(ValidationError, match="is in samples"):
        read_spike_trials(file)
    assert read_spike_trials(file, time_unit="0.125")[1] is None
    assert essence(file, time_unit="0.125", label="odour") == (TRIALS, LABELS)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,1,a\n0,1,2,b", "row 3, label: trial 0 is labelled both 'a' and 'b'"),
        ("0,0,1,a\n1,1,2,", "row 3, label: the label of trial 1 is missing"),
        ("0,,1,a", "row 2, neuron"),
        (",0,1,a", "row 2, trial"),
        ("0,0,soon,a", "row 2, time: expected a number, got 'soon'"),
        ("0,0,1e999,a", "row 2, time: expected a finite"),
        ("0,0,1,5,a", "row 2: expected 4 values"),
        ("", "no spikes follow"),
    ],
)
def test_a_wrong_row_is_named(saved, rows, message):
    with pytest.raises(ValidationError, match=message):
        read_spike_trials(saved("trial,neuron,time,label\n" + rows))


def test_other_files_are_refused_with_the_cause(saved):
    assert not holds_spike_trials(saved("1,0.5,0.25\n2,0.1,0.3"))
    for file, message in (
        (saved("neuron,time\n0,1"), "missing column trial"),
        (saved("0,1,2,3", "bare.txt"), "no row names the columns"),
        (saved("text", "broken.nix"), "Neo cannot read it"),
        (saved("text", "notes.docx"), "a format that Neo reads"),
    ):
        with pytest.raises(ValidationError, match=message):
            read_spike_trials(file)


def test_segments_are_trials_whatever_their_start_and_the_order_of_their_named_trains(tmp_path):
    block = neo.Block()
    for index, (trial, label) in enumerate(zip(TRIALS, LABELS, strict=True)):
        span = {"units": "s", "t_start": index, "t_stop": index + 0.1}
        trains = [neo.SpikeTrain(np.divide(times, 1000) + index, name=f"n{n}", **span) for n, times in enumerate(trial)]
        block.segments.append(neo.Segment(condition=label))
        block.segments[-1].spiketrains.extend([train for train in trains[:: (-1) ** index] if len(train)])
    assert essence(write_nix(block, tmp_path / "trials.nix")) == (TRIALS, LABELS)


@pytest.mark.parametrize("kind", ["epochs", "events"])
def test_one_long_segment_is_cut_at_its_epochs_or_events(tmp_path, kind):
    block, onsets = neo.Block(), 0.7 + 0.1 * np.arange(4)
    block.segments.append(segment := neo.Segment())
    for neuron in range(2):
        times = [onset + time / 1000 for onset, trial in zip(onsets, TRIALS, strict=True) for time in trial[neuron]]
        segment.spiketrains.append(neo.SpikeTrain([0.2, *times], units="s", t_stop=2))
    marker = neo.Epoch(onsets * pq.s, 100 * pq.ms, LABELS) if kind == "epochs" else neo.Event(onsets * pq.s, LABELS)
    getattr(segment, kind).append(marker)
    (tmp_path / "session.pkl").write_bytes(pickle.dumps(block))
    assert essence(tmp_path / "session.pkl") == (TRIALS, LABELS)
