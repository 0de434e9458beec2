import csv
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import reverbnet
from reverbnet import analysis, protocols
from reverbnet.models import Liquid
from reverbnet.models.errors import ValidationError

from support.command import refusal, run, run_json

SMALL = ("--set", "image_shape=4x4", "--set", "columns=4", "--set", "readout_patches=4", "--workers", 1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lsm")


@pytest.fixture(scope="module")
def summary(folder):
    return run_json("lsm", "--versions", 100, "--seed", 1006, "--workers", 1, "--out", folder)


def test_a_third_of_the_default_experiment_recognises_nine_in_ten_unseen_images(summary):
    assert (summary["backend"], summary["neurons"]) == ("nest", 800)
    assert summary["accuracy"] >= 0.9
    assert summary["shuffled_label_accuracy"] == pytest.approx(1 / 9, abs=0.04)
    assert np.trace(summary["confusion"]) == round(summary["accuracy"] * summary["test_images"])


def test_the_papers_protocol_and_the_bare_pixels_are_reported_for_each_distortion(summary):
    rows = {(row["training"], row["source"], row["readout"]): row for row in summary["readouts"]}
    assert len(rows) == 16
    assert rows["all", "spikes", summary["readout"]]["accuracy"] == summary["accuracy"]
    assert 0.9 <= rows["all", "spikes", "rprop"]["accuracy"] < summary["accuracy"]
    assert list(rows["clean", "pixels", "ridge"]["by_kind"]) == ["shifted", "imperfect", "shifted and imperfect"]
    assert rows["clean", "spikes", "rprop"]["accuracy"] < summary["accuracy"]


def test_the_entropies_are_those_of_the_stored_clean_trials(summary, folder):
    result = protocols.load(folder)
    for trial in range(9):
        shares = np.unique(result.spikes(trial)[1], return_counts=True)[1] / result.spike_counts()[trial]
        assert summary["entropy_nats"][trial] == pytest.approx(-shares @ np.log(shares))


def test_information_and_ranks_are_in_order(summary):
    information, liquid = summary["information"], summary["kernel"]["liquid"]
    assert 0 < information["spike count"]["bits"] < information["recognised pattern"]["bits"] <= np.log2(9)
    assert liquid["effective_generalisation_rank"] < liquid["effective_kernel_rank"] <= liquid["kernel_rank"] <= 100


def test_the_figures_and_tables_are_written(summary, folder):
    figures = {file.stem for file in folder.glob("*.png")}
    assert figures == {"patterns", "rasters", "redrawn", "confusion", "accuracy", "entropy", "bins"}
    rows = list(csv.DictReader((folder / "predictions.csv").read_text().splitlines()))
    assert np.mean([row["shown"] == row["recognised"] for row in rows]) == pytest.approx(summary["accuracy"])


@pytest.mark.parametrize(
    "name", ["plot_patterns", "plot_redrawn", "plot_liquid_confusion", "plot_bin_dependence", "plot_entropy_curves"]
)
def test_a_plot_of_the_wrong_thing_says_what_it_takes(summary, folder, name):
    with pytest.raises(ValidationError, match="expected"):
        getattr(analysis, name)(protocols.load(folder))


def test_a_users_table_runs_on_brian2(tmp_path):
    rng = np.random.default_rng(0)
    halves = {"=$top$": np.arange(16) < 8, "bottom": np.arange(16) >= 8}
    rows = [[name, *(lit * rng.integers(200, 256, 16))] for name, lit in halves.items() for _ in range(9)]
    (tmp_path / "images.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    done = run("lsm", "--backend", "brian2", "--images", "images.csv", "--set", "input_weight=4", *SMALL, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "on brian2" in done.stdout
    assert "100.0% of the held-out images" in done.stdout
    assert "'=$top$" in next(tmp_path.glob("results/lsm-brian2-*/predictions.csv")).read_text()


def test_a_silent_readout_layer_is_reported_and_not_scored():
    model = Liquid(image_shape=(4, 4), columns=4, readout_patches=4, readout_weight=0.1)
    assessment = reverbnet.liquid_experiment(model, [np.eye(4), np.eye(4)[::-1]], ["down", "up"], versions=4)
    summary = assessment.summary()
    assert summary["silence"] == "the readout layer is silent, although the liquid fires"
    assert (summary["silent"], summary["accuracy"], summary["entropy_nats"]) == (True, None, [None, None])
    assert analysis.plot_liquid_confusion(assessment).texts[0].get_text() == summary["silence"]
    with pytest.raises(ValidationError, match="nothing to score"):
        analysis.score_readouts(assessment.result)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--dt", 0.5), "too coarse"),
        (("--set", "colums=3"), "got 'colums'"),
        (("--images", "one.csv"), "expected 100 pixels (10 × 10) and a label, got 16"),
        (("--images", "one.csv", *SMALL), "single class 'a'"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, arguments, message):
    (tmp_path / "one.csv").write_text("a" + ",0,1" * 8 + "\na" + ",1,0" * 8)
    assert message in refusal("lsm", *arguments, cwd=tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["one.csv"]


def test_the_example_recognises_digits_from_spikes(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "liquid_digits.py"))["main"](trained=50, tested=30)
    assert float(re.search(r"readout layer: ([\d.]+)%", capsys.readouterr().out)[1]) > 40  # chance is 10
