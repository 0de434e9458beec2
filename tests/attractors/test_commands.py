import json
import os
from pathlib import Path

import pytest

from reverbnet import protocols
from reverbnet.cli import sequels
from reverbnet.models import Ring

from support.command import refusal, run, run_json
from support.sweeps import DEGENERATE, swept


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return swept(Ring(net=3), out=tmp_path_factory.mktemp("ring") / "sweep")


def test_stability_is_stored_in_the_sweep_where_show_finds_it(stored):
    tested = run_json("stability", stored.path, "--ticks", 2, "--no-verify")
    assert list(tested["stable"]) == ["line 1 tick", "line 2 ticks"]
    assert Path(tested["path"]).parent == stored.path
    assert protocols.load(tested["path"]).summary()["stable"] == tested["stable"]
    shown = run_json("show", stored.path, "--regime", 2, "--axes", "3,4")
    assert shown.items() >= stored.summary().items()
    assert len(shown["pieces"]) == len(shown["spikes_per_period"]) == 18
    assert all(Path(file).stat().st_size for file in tested["files"] + shown["files"])
    assert "line 2 ticks" in (stored.path / "show" / "atlas.html").read_text(encoding="utf-8")


def test_routes_prints_a_counterexample(tmp_path):
    stored = swept(Ring(net=2, stimuli="extended"), out=tmp_path / "sweep")
    done = run("routes", stored.path, "--regime", 2, "--no-verify", "--out", tmp_path / "routes")
    assert done.returncode == 0, done.stderr
    assert "also merge without a firing" in done.stdout
    assert (tmp_path / "routes" / "tree_2.png").exists()
    assert sum(protocols.load(tmp_path / "routes").summary()["kinds"].values()) == len(stored.regimes)


def test_show_draws_curves_from_several_sweeps(stored, tmp_path):
    smaller = swept(Ring(net=2), out=tmp_path / "smaller")
    answer = run_json("show", stored.path, smaller.path, "--out", tmp_path / "curves")
    assert [(point["net"], point["regimes"]) for point in answer["curves"]] == [(2, 8), (3, 18)]
    assert (tmp_path / "curves" / "size_curves.png").exists()


def test_show_answers_even_if_it_cannot_write(tmp_path):
    sweep = swept(DEGENERATE["everything dies"][0], out=tmp_path)
    (tmp_path / "show").touch()  # stops root too, which permissions would not
    done = run("show", sweep.path, "--json")
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["regimes"], answer["files"]) == (0, 0, [])
    assert "--out" in done.stderr


def test_a_read_only_sweep_sends_further_results_elsewhere(stored, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    assert sequels.default_folder(stored, "routes", most=7).parent == Path("results")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", "--regime", 19], "from 1 to 18, got 19"),
        (["show", "--axes", "one,two"], "--axes"),
        (["routes", "--regime", 19], "from 0 to 18, got 19"),
        (["stability", "--voltage", 1], "no voltage"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(stored, tmp_path, arguments, message):
    assert message in refusal(*arguments, stored.path, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()
