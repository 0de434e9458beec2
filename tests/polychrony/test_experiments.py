import csv
import json
import runpy
from dataclasses import asdict, replace
from io import StringIO
from pathlib import Path

import neo
import pytest
from rich.console import Console

from reverbnet import StoreError, ValidationError, analysis, models, polychrony_experiment
from reverbnet.cli.polychrony_table import renderables
from reverbnet.protocols import RateCode

from support.command import refusal, run, run_json

FEW = RateCode(stimuli=2, presentations=4, held_out=1, nodes=10)


def test_the_command_answers_writes_its_figures_and_reuses_its_run(tmp_path):
    arguments = ("polychrony", "--stimuli", 2, "--presentations", 10, "--held-out", 2, "--workers", 1)
    answer = run_json(*arguments, cwd=tmp_path)
    assert (answer["stimuli"], answer["support"], answer["backend"], answer["held_out_accuracy"]) == (2, 5, "nest", 1)
    folder = tmp_path / answer["path"]
    groups = list(csv.DictReader((folder / "groups.csv").read_text().splitlines()))
    assert sum(int(group["size"]) for group in groups) == 2 * answer["mean_size"]
    assert sum(float(group["strength"]) for group in groups) == pytest.approx(2 * answer["mean_strength"])
    assert sum(group["selectivity"] == "1" for group in groups) == answer["selective"]
    assert {file.name for file in folder.glob("*.png")} == {"rates.png", "group.png", "timing.png"}

    again = run(*arguments, cwd=tmp_path)
    assert f"{answer['selective']} of 2 stimuli" in again.stdout
    assert "Presentations:" not in again.stderr


def test_the_search_for_the_least_inhibition_is_stored_and_takes_no_other_folder(small, tmp_path):
    network = [f"--set={name}={value}" for name, value in asdict(small).items() if isinstance(value, int)]
    arguments = ("polychrony", "inhibition", *network, "--stimuli", 1, "--nodes", 10, "--out", tmp_path)
    answer = run_json(*arguments, cwd=tmp_path)
    record = json.loads((tmp_path / "inhibition.json").read_text())
    assert (record["format_version"], record["least_inhibition"]) == (1, answer["least_inhibition"])
    assert record["parameters"]["model"]["excitatory"] == 70
    assert "seed is 0 there and 1 here" in refusal(*arguments, "--seed", 1, cwd=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--nodes", 1001], "1,000 input nodes"),
        (["--support", 101], "at most the 100 presentations"),
        (["--rate", -5], "rate: expected 0 or more"),
        (["noise", "--values", "3,loud"], "noise: expected a finite number, got 'loud'"),
        (["noise", "--noise", 3], "--values"),
        (["--set", "tau=3"], "--set"),
    ],
)
def test_the_command_refuses_bad_input_and_writes_nothing(tmp_path, arguments, message):
    assert message in refusal("polychrony", *arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "values", "measure"),
    [("rate", [10, 300], "missing_share"), ("nodes", [1, 10], "missing_share"), ("noise", [200, 3], "ceaseless_share")],
)
def test_an_experiment_varies_its_parameter(small, name, values, measure):
    experiment = polychrony_experiment(name, small, FEW, values=values, workers=1)
    assert {row[name]: row[measure] for row in experiment.runs} == dict(zip(values, [1, 0], strict=True))
    (line,) = analysis.plot_quality(experiment.runs, name, measure).lines
    assert dict(line.get_xydata().tolist()) == dict(zip(values, [1, 0], strict=True))


def test_permuted_delays_are_run_beside_the_sphere_on_the_same_seeds(small, tmp_path):
    experiment = polychrony_experiment("permuted", small, FEW, values=[3, 2], repeats=2, out=tmp_path, workers=1)
    kinds = ("sphere", "permuted", "permuted-with-inputs")
    conditions = [(row["seed"], row["delays"], row["stimuli"]) for row in experiment.runs]
    assert conditions == [(seed, kind, count) for seed in (0, 1) for kind in kinds for count in (2, 3)]
    narrow = Console(width=80, file=StringIO())
    narrow.print(*renderables(experiment.summary()))
    assert "permuted-with-inputs  " in narrow.file.getvalue()
    assert experiment.summary()["stimuli"] == 18  # the first two of each three count once
    assert len((tmp_path / "permuted.csv").read_text().splitlines()) == 13
    assert (tmp_path / "permuted.png").stat().st_size > 10_000


def test_every_run_is_checked_before_the_first_starts(small, tmp_path):
    with pytest.raises(ValidationError, match="nodes"):
        polychrony_experiment("nodes", small, FEW, values=[10, 101], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_series_may_be_extended_but_takes_no_folder_of_another(small, tmp_path):
    def series(out, code=FEW, **options):
        return polychrony_experiment("rate", small, code, out=out, workers=1, **options)

    def contents():
        return {file: file.is_file() and file.read_bytes() for file in tmp_path.rglob("*")}

    (tmp_path / "rate.csv").write_text("mine")
    series(tmp_path / "out", values=[300])
    before = contents()
    with pytest.raises(StoreError, match="holds no run of this experiment"):
        series(tmp_path, values=[300])
    with pytest.raises(StoreError, match="holds no run of this experiment"):
        series(tmp_path / "out", values=[300], seed=1)
    with pytest.raises(StoreError, match="another experiment"):
        series(tmp_path / "out", replace(FEW, noise=1), values=[200, 300])
    assert contents() == before
    assert [row["rate"] for row in series(tmp_path / "out", values=[200, 300]).runs] == [200, 300]


def test_a_warning_names_its_run_and_empty_groups_get_one(small):
    code = replace(FEW, presentations=40, nodes=14)
    experiment = polychrony_experiment("rate", small, code, values=[10, 300], support=40, workers=1)
    missing, empty = experiment.summary()["warnings"]
    assert missing.startswith("rate-10-seed-0: 82 of 82 presentations got no response")
    assert empty.startswith("rate-300-seed-0: 2 of 2 stimuli have an empty group")


@pytest.mark.parametrize(
    ("plot", "arguments"),
    [
        (analysis.plot_population_rates, ["results"]),
        (analysis.plot_group, [None, [[[1.0]]]]),
        (analysis.plot_quality, [{"runs": []}, "rate"]),
        (analysis.plot_temporal_code, [None]),
    ],
)
def test_a_plot_of_the_wrong_thing_says_what_it_takes(plot, arguments):
    with pytest.raises(ValidationError, match="expected"):
        plot(*arguments)


def test_the_example_names_its_fresh_presentations(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "polychronous_groups.py"), run_name="__main__")
    assert "named rightly: 100%" in capsys.readouterr().out
    assert (tmp_path / "group.png").stat().st_size > 10_000


def test_a_group_is_drawn_on_a_trial_of_its_own_stimulus(planted):
    _, trials, labels = planted
    segments = [neo.Segment(stimulus=label) for label in labels[:30]]
    for segment, trial in zip(segments, trials, strict=False):
        segment.spiketrains.extend(trial)
    title = analysis.plot_group(analysis.find_groups(segments)[1], segments).get_title("left")
    assert title.startswith("Group b in trial 28:")


def test_a_group_is_drawn_where_it_fits_best(planted):
    _, trials, labels = planted
    groups = analysis.find_groups(trials, labels)
    _, fired, absent = (len(dots.get_offsets()) for dots in analysis.plot_group(groups[1], trials, 4).collections)
    assert (fired, fired + absent) == (groups.activity(trials[4:5])[0, 1], groups[1].size)


def test_the_noise_proof_preset_converts_in_noise_that_the_default_network_never_recovers_from():
    code = RateCode(stimuli=2, presentations=40, held_out=0, noise=10)
    proof = polychrony_experiment("start", code=code, preset="noise-proof", seed=11, workers=1)
    assert [proof.summary()[key] for key in ("selective", "ceaseless", "support")] == [2, 0, 8]
    brief = replace(code, presentations=2)
    assert polychrony_experiment("start", code=brief, seed=11, workers=1).summary()["ceaseless"] == 4
    assert models.Polychrony.preset("noise-proof", refractory=7).refractory == 7
    with pytest.raises(ValidationError, match="preset: expected one of default, noise-proof"):
        polychrony_experiment(preset="quiet")
