import csv
import json
import random
import runpy
from dataclasses import replace
from pathlib import Path

import neo
import numpy as np
import pytest

from reverbnet import models
from reverbnet.comparison.compare import compare
from reverbnet.comparison.subjects import subject_of
from reverbnet.files.networks import read_network
from reverbnet.models.errors import StoreError, ValidationError

from support.command import refusal, run_json
from support.folders import contents

CHAIN = models.Wired(dt=0.1, cell="binding", threshold=1, lines=[(0, 1, 0.3, 1), (1, 2, 2.9, 1), (2, 0, 0.5, 1)])


def on_nest(sim):
    return "nest" in sim.__name__


def driven(sim, size=2):
    return sim.Population(size, sim.IF_curr_exp(i_offset=2.0), label="cells")


def test_a_delay_moved_by_a_tick_shows_as_the_first_divergence(tmp_path):
    def build(sim):
        slower = replace(CHAIN, lines=[CHAIN.lines[0], (1, 2, 3.0, 1), CHAIN.lines[2]])
        (slower if on_nest(sim) else CHAIN).build(sim, [0, -1, -1])

    comparison = compare(build, 10, out=tmp_path)
    found = comparison.first_divergence
    assert (found.neuron, found.time, found.fired, found.silent, found.next_spike) == (2, 3.3, "brian2", "nest", 3.4)
    assert "delay" in comparison.notes[0]
    assert "2.9 on brian2, 3 on nest" in comparison.notes[0]
    assert json.loads((tmp_path / "comparison.json").read_text())["first_divergence"] == found.summary()
    assert {"rasters.png", "divergence.png", "distributions.png"} < set(contents(tmp_path))


def test_the_command_finds_identical_spikes_in_an_active_lattice(tmp_path):
    answer = run_json("compare", "lattice", "--nix", cwd=tmp_path)
    assert (answer["identical"], answer["first_divergence"]) == (True, None)
    assert answer["spikes"]["brian2"] == answer["spikes"]["nest"] > 10 * answer["neurons"]
    with (Path(answer["path"]) / "spikes.csv").open() as table:
        rows = list(csv.DictReader(table))
    last = {row["population"]: float(row["time_ms"]) for row in rows if row["neuron"] == "0"}
    assert len(last) == 4
    assert min(last.values()) > answer["duration"] - 10.4
    with neo.io.NixIO(answer["path"] + "/spikes.nix", "ro") as file:
        segments = file.read_block().segments
    assert {segment.name: sum(map(len, segment.spiketrains)) for segment in segments} == answer["spikes"]


def test_a_ring_gives_identical_spikes():
    comparison = compare(models.Ring(net=4), backends="nest,brian2")
    assert comparison.identical
    assert all(train[-1].item() > comparison.span[1] - 10 for train in comparison.spiketrains["nest"])


def test_a_liquid_gives_identical_spikes():
    comparison = compare(models.Liquid(columns=2, readout_patches=2, duration=20.0))
    assert comparison.identical
    assert comparison.spikes["nest"] > 100


def test_the_polychrony_network_agrees_in_its_statistics():
    comparison = compare(models.Polychrony(), 300)
    assert min(comparison.spikes.values()) > 1000
    assert all(abs(statistic.effect_size) < 0.1 for statistic in comparison.statistics.values())


def test_active_stimuli_are_found_where_nearly_all_die():
    subject = subject_of(models.Ring(net=20, stimuli="extended"), None, dt=None, stimuli=None, seed=0)
    assert subject.notes == ()


def test_a_network_in_which_everything_dies_is_compared_all_the_same():
    comparison = compare(replace(CHAIN, threshold=5, window=1), 5)
    assert (comparison.identical, comparison.spikes) == (True, {"brian2": 3, "nest": 3})
    assert "falls silent" in comparison.notes[0]
    json.dumps(comparison.summary(), allow_nan=False)


def test_unseeded_draws_are_the_same_for_both_and_follow_the_seed():
    def build(sim):
        cells = sim.Population(5, sim.IF_curr_exp(i_offset=sim.RandomDistribution("uniform", (2, 3))))
        cells.set(tau_m=np.random.uniform(10, 20, 5), tau_refrac=random.randint(1, 9))  # noqa: NPY002
        cells.initialize(v=np.random.default_rng().uniform(-65, -55, 5))

    state = random.getstate()
    first, second = (compare(build, 20, seed=seed) for seed in (0, 1))
    assert (first.identical, second.identical, random.getstate()) == (True, True, state)
    assert first.spiketrains["nest"][0][0] != second.spiketrains["nest"][0][0]


def test_a_whole_script_with_its_own_setup_and_trials_is_compared_as_it_ran():
    def script(sim):
        sim.setup(timestep=0.5)
        driven(sim, 3)[:2].record("spikes")
        sim.run(30)
        sim.reset()
        sim.run(15)
        sim.end()

    comparison = compare(script)
    assert (comparison.identical, comparison.span, comparison.spikes["nest"]) == (True, (0, 30), 8)


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (lambda sim: None, {}, "made no population"),
        (lambda sim: (driven(sim), sim.run(1)), {}, "without recording spikes"),
        (lambda sim: (driven(sim), sim.run(2)), {"duration": 1}, "itself ran for 2 ms"),
        (lambda sim: driven(sim, 2 + on_nest(sim)), {"duration": 1}, "2 neurons on brian2 and 3 on nest"),
        (driven, {"backends": "brian2,compiled"}, "backends: expected one of brian2, nest"),
        (driven, {"backends": ["nest", "nest"]}, "two different simulators"),
        (driven, {"duration": -1}, "duration: expected"),
        (driven, {"duration": 1e15}, "duration: expected 0.1 to"),
        (driven, {"stimuli": [[0, 0]]}, "stimuli: only"),
        (CHAIN, {"stimuli": [[0, 0]]}, "stimuli"),
        (models.Ring, {}, "expected a model"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, network, options, message):
    with pytest.raises(ValidationError, match=message):
        compare(network, out=tmp_path / "out", **options)
    assert list(tmp_path.iterdir()) == []


def test_only_the_same_comparison_is_written_over(tmp_path):
    (tmp_path / "comparison.json").write_text('{"parameters": {"name": "driven", "seed": 7}}')
    before = contents(tmp_path)
    with pytest.raises(StoreError, match="another comparison: seed is 7 there and 0 here"):
        compare(driven, 1, out=tmp_path)
    assert contents(tmp_path) == before
    (tmp_path / "comparison.json").rename(tmp_path / "thesis.tex")
    with pytest.raises(StoreError, match="not a comparison"):
        compare(driven, 1, out=tmp_path)


def test_the_command_refuses_what_does_not_apply(tmp_path):
    assert "--net: 3 does not apply to compare lsm" in refusal("compare", "lsm", "--net", 3, cwd=tmp_path)
    assert "polychrony, lsm" in refusal("compare", "latice", cwd=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_the_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    comparison = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "compare_network.py"))["comparison"]
    assert min(comparison.spikes.values()) > 200
    assert abs(comparison.statistics["rate"].effect_size) < 0.2


def test_a_network_file_of_any_integer_cell_gets_a_cause_that_names_its_neurons():
    yeast = read_network(Path(__file__).parents[2] / "examples" / "yeast.toml")
    assert len(subject_of(yeast, None, dt=None, stimuli=None, seed=0).parameters["stimuli"]) == 4

    def build(sim):
        sim.setup(timestep=yeast.dt)
        yeast.build(sim, [0] + [-1] * 10)
        if on_nest(sim):
            sim.projections()[0].set(delay=2 * yeast.dt)

    comparison = compare(build, 10 * yeast.dt, dt=yeast.dt, seeds=1)
    assert (comparison.cause, comparison.first_divergence.name) == ("input", "Cln3")  # it inhibits itself
    assert "delay from neuron 0 (Cln3)" in comparison.explanation.description
