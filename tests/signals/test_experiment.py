import csv
import json

import numpy as np
import pytest

from reverbnet import signals_experiment
from reverbnet.cli.main import application
from reverbnet.files.sheets import label_order
from reverbnet.models.errors import ValidationError
from reverbnet.protocols import LiquidClassifier

from support.command import run_json
from support.signals import SMALL, ramps


def saved(path, series, labels):
    path.write_text(
        "".join("\t".join(map(str, [label, *row])) + "\n" for row, label in zip(series, labels, strict=True))
    )
    return path


def test_the_command_compares_liquids_with_the_control(tmp_path):
    series, labels = ramps(16, length=16)
    labels = np.where(labels == "rising", "=up$^$", "[bold]down")
    train, test = (
        saved(tmp_path / "train.tsv", series[:10], labels[:10]),
        saved(tmp_path / "t.tsv", series[10:], labels[10:]),
    )
    (tmp_path / "mine.py").write_text(
        "def column(sim, inputs):\n"
        "    cells = sim.Population(8, sim.IF_curr_exp())\n"
        "    sim.Projection(inputs, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.5))\n"
        "    return cells\n"
    )
    options = ("--liquid", "hh,mine.py:column", "--set", "neurons=48", "--workers", 1, "--out", "out")
    summary = run_json("lsm", "--signals", train, "--test", test, *options, cwd=tmp_path)
    assert (summary["backend"], summary["accuracy"], summary["neurons"], summary["activity"]) == (
        "nest",
        1,
        48,
        "normal",
    )
    assert summary["liquids"]["mine.py:column"]["neurons"] == 8
    control = LiquidClassifier(None).fit(series[:10], labels[:10])
    assert summary["without_liquid_accuracy"] == control.score(series[10:], labels[10:])
    out = tmp_path / "out"
    assert json.loads((out / "summary.json").read_text()) | {"path": str(out)} == summary
    assert next(csv.DictReader((out / "predictions.csv").read_text().splitlines()))["hh"] == "'=up$^$"
    assert {path.name for path in out.glob("*.png")} == {"signals.png", "scores.png"}


def test_cross_validation_holds_out_a_series_with_its_copies():
    series, labels = ramps(8, length=12)
    experiment = signals_experiment([*series, *series[:2]], [*labels, *labels[:2]], liquid=SMALL, folds=2, gain=1)
    assert experiment.folds[8:].tolist() == experiment.folds[:2].tolist()
    assert sorted(experiment.folds[:8][labels == "rising"]) == [0, 0, 1, 1]
    known = experiment.folds != 0
    alone = LiquidClassifier(SMALL, gain=1).fit(
        [experiment.tested[k] for k in np.flatnonzero(known)], experiment.truth[known]
    )
    np.testing.assert_array_equal(alone.readout_.weights, experiment.model.readout_.weights)
    assert experiment.summary()["accuracy"] == np.mean(experiment.outcomes["DelayLiquid"].predicted == experiment.truth)


def test_fractions_that_all_differ_are_numbers_to_predict():
    level = np.linspace(0.1, 0.9, 12)
    series = np.tile(level[:, None], 8)
    summary = signals_experiment(
        series[::2], level[::2], test=series[1::2], test_labels=level[1::2], liquid=SMALL
    ).summary()
    assert summary["accuracy"] is None
    assert summary["without_liquid_r2"] > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": None}, "no labels"),
        ({"labels": ["a"] * 8}, "at least two classes"),
        ({"labels": ["a", "b"]}, "a label for each of 8"),
        ({"test": np.ones((2, 3, 24)), "test_labels": ["rising"] * 2}, "test.*expected 1 channels"),
        ({"test": np.ones((2, 24)), "test_labels": [0, 1]}, "has the labels"),
        ({"folds": 9}, "folds"),
    ],
)
def test_bad_sets_are_refused_before_anything_is_written(tmp_path, options, message):
    series, labels = ramps(8)
    with pytest.raises(ValidationError, match=message):
        signals_experiment(series, **{"labels": labels} | options, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--test a.ts", "--test: expected only with --signals"),
        ("--signals a.ts --versions 3", "--versions: expected only for images"),
        ("--signals a.ts --liquid esn", "--liquid: expected one of hh, lif, twin"),
        ("--signals a.ts --set columns=3", "--set: expected one of encoder, step, gain, neurons"),
    ],
)
def test_options_that_do_not_go_together_are_refused(words, message):
    with pytest.raises(ValidationError, match=message):
        application("lsm")(["lsm", *words.split()], standalone_mode=False)


def test_the_command_measures_a_liquid(tmp_path, capfd):
    settings = [word for setting in ("neurons=32", "samples=300", "probes=8", "step=3") for word in ("--set", setting)]
    application("lsm")(["lsm", "--measure", *settings, "--out", str(tmp_path)], standalone_mode=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert f"{summary['memory_capacity']:.1f}" in capfd.readouterr().out
    assert summary["memory_capacity"] == pytest.approx(sum(summary["memory_curve"]))
    assert summary["kernel_rank"] == 8


def test_classes_are_in_the_order_of_their_numbers():
    series, _ = ramps(6, length=8)
    labels = ["tone 10", "tone 0.5", "tone 0.25"] * 2
    experiment = signals_experiment(series, labels, test=series[:1], test_labels=labels[:1], liquid=SMALL, gain=1)
    assert experiment.classes == ["tone 0.25", "tone 0.5", "tone 10"]


@pytest.mark.parametrize(
    "labels",
    [
        ["-90", "−45", "-1", "1e-3", "0.125", "0,25", ".5", "2", "10", "left"],
        ["0.25 kHz", "0.5 kHz", "2 kHz", "10 kHz", "noise"],
        ["angle -90", "angle -45", "angle 0", "angle 45"],
        ["", "tone", "tone-2", "tone-10", "tone-" + "9" * 5000],
    ],
)
def test_labels_are_sorted_by_value(labels):
    backwards = labels[::-1]
    assert sorted(backwards, key=label_order) == labels
