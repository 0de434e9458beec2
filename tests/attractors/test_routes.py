from collections import Counter, defaultdict

import numpy as np
import pytest

from reverbnet import ValidationError, analysis, protocols
from reverbnet.models import Ring, Wired
from reverbnet.protocols.routes import members, merging
from reverbnet.protocols.routes.result import CAUSES, NODE_FIELDS

from support import stepper
from support.sweeps import QUICKLY, random_sweep, swept


def trajectories(sweep, regime, ticks):
    """The states of so many ticks from each stimulus's last trigger, and how many of them are before its cycle."""
    for index in np.flatnonzero(sweep.regime_of[:] == regime):
        triggers = sweep.stimuli[index]
        states = stepper.trace(sweep.circuit, triggers.max() + ticks, triggers)[triggers.max() :]
        yield list(map(tuple, states.tolist())), sweep.relaxation_ticks[index]


def everything(routes):
    domains = range(routes.regime_count + 1)
    trees = [[getattr(routes.tree(k), name).tolist() for name in NODE_FIELDS] for k in domains]
    return trees, [routes.approach_spikes(k).tolist() for k in domains], routes.entries.tolist()


@pytest.fixture(scope="module")
def lattice_routes(lattice):
    return protocols.run_routes(lattice, most=2200, workers=1)


def test_the_papers_three_examples_are_of_its_three_kinds(lattice_routes):
    assert [lattice_routes.kinds[regime] for regime in (83, 34, 96)] == ["A", "B", "C"]
    assert len(analysis.entry_points(lattice_routes, 96)) == 2


def test_all_of_regime_6_begins_after_the_published_time(lattice_routes):
    raster = analysis.domain_raster(lattice_routes, 6)
    assert (raster.stimuli, raster.relaxation_ticks, raster.period_ticks) == (710, (98, 98), 104)


def test_lattice_trajectories_can_merge_without_a_firing(lattice, lattice_routes):
    example = analysis.counterexamples(lattice_routes)[0]
    merge = example.merge
    one, other = (
        stepper.trace(lattice.circuit, triggers.max() + ticks + 1, triggers)
        for triggers, ticks in zip(merge.triggers, merge.ticks, strict=True)
    )
    assert one[-1].tolist() == other[-1].tolist() == merge.after.tolist()
    assert one[-2].tolist() != other[-2].tolist()
    assert not lattice.circuit.fired(one[-2:]).any()
    assert merge.cause == "equal input"
    assert "line 1 to 6" in example.differences[0]
    assert lattice_routes.replayed


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 11, 12, 17, 21, 22, 23])  # those that the stepper gets through quickly
def test_trees_and_rasters_are_those_of_the_plain_stepper(seed):
    sweep = random_sweep(seed)
    routes, neurons = protocols.run_routes(sweep, **QUICKLY), sweep.circuit.neurons
    assert routes.followed.sum() == len(sweep.stimuli) - sweep.unsettled
    for regime in range(min(len(sweep.regimes), 4) + 1):
        tree, raster = routes.tree(regime), analysis.domain_raster(routes, regime, periods=1)
        end = raster.relaxation_ticks[1] + raster.period_ticks
        runs = list(trajectories(sweep, regime, end + 1))
        paths = [states[: relaxation + 1] for states, relaxation in runs]
        before, through, depth = defaultdict(set), Counter(state for path in paths for state in path), {}
        for path in paths:
            for tick in range(1, len(path)):
                before[path[tick]].add(path[tick - 1])
                depth[path[tick]] = len(path) - 1 - tick
        merges = [(depth[s], len(before[s]), through[s], any(s[:neurons])) for s in before if len(before[s]) > 1]
        found = np.column_stack([tree.depth, tree.branches, tree.stimuli, tree.cause == 0])[tree.branches > 1]
        assert sorted(map(tuple, found.tolist())) == sorted(merges)
        assert routes.merges[regime].sum() == len(merges)
        children = tree.parent >= 0
        gathered = np.bincount(tree.parent[children], tree.stimuli[children], len(children))
        assert gathered[len(paths) :].tolist() == tree.stimuli[len(paths) :].tolist()
        if regime:
            cycle = sweep.regimes[regime - 1]
            states = stepper.trace(sweep.circuit, cycle.period_ticks, state=cycle.state).tolist()
            phases = Counter((states.index(list(path[-1])) + 1) % len(states) for path in paths)
            assert {point.phase: point.stimuli for point in analysis.entry_points(routes, regime)} == phases
        spikes = Counter(
            (tick, neuron)
            for states, _ in runs
            for tick, state in enumerate(states[:end])
            for neuron in np.flatnonzero(state[:neurons])
        )
        assert dict(zip(zip(raster.ticks, raster.neurons, strict=True), raster.trajectories, strict=True)) == spikes


@pytest.mark.parametrize(
    ("cause", "cell", "lines", "stimuli"),
    [
        ("firing", {"threshold": 2}, [(1, 2, 0.2, 1), (0, 2, 0.5, 1)], [[0, 0, -1], [0, 1, -1]]),
        ("deaf tick", {"threshold": 2}, [(1, 2, 0.3, 1)], [[0, 0, 2], [0, -1, 2]]),
        ("forgetting", {"threshold": 2, "tau": 0.2}, [(1, 2, 0.2, 1)], [[0, 0, -1], [0, 1, -1]]),
        ("forgetting", {"cell": "intlif", "tau_m": 0.02}, [(1, 2, 0.2, 1)], [[0, 0, -1], [0, 1, -1]]),
        ("rounding", {"cell": "intlif", "tau_m": 0.1}, [(1, 2, 0.2, 1), (0, 2, 2.6, 9)], [[0, 0, -1], [0, 1, -1]]),
        ("equal input", {"threshold": 2}, [(1, 3, 0.2, 1), (2, 3, 0.2, 1)], [[0, 0, -1, -1], [0, -1, 0, -1]]),
    ],
)
def test_each_cause_of_a_merge_is_named(cause, cell, lines, stimuli):
    keeps_it_alive = (0, 0, 5.0, 0)
    network = Wired(**{"dt": 0.1, "cell": "binding", "lines": [*lines, keeps_it_alive]} | cell)
    routes = protocols.run_routes(swept(network, stimuli=stimuli), **QUICKLY)
    assert routes.merges[0].tolist() == [name == cause for name in CAUSES]
    assert [len(example.differences) > 0 for example in analysis.counterexamples(routes)] == [True] * (
        cause != "firing"
    )


def test_states_are_compared_exactly_whatever_their_hashes(ring, monkeypatch):
    expected = everything(protocols.run_routes(ring, **QUICKLY))
    monkeypatch.setattr(merging, "_multipliers", lambda width: (np.arange(width) == 7).astype(np.uint32))
    monkeypatch.setattr(merging, "_LONGEST_STRIDE", 3)
    assert everything(protocols.run_routes(ring, **QUICKLY)) == expected


@pytest.mark.parametrize("backend", ["brian2", "nest"])
def test_the_simulators_grow_the_same_trees(backend):
    sweep = swept(Ring(net=2))
    compiled = protocols.run_routes(sweep, **QUICKLY)
    assert everything(protocols.run_routes(sweep, backend=backend, workers=1)) == everything(compiled)


def test_a_large_domain_is_sampled_by_seed(monkeypatch):
    monkeypatch.setattr(members, "_BLOCK", 100)
    monkeypatch.setattr(members, "MOST_STIMULI", 300)
    sweep = swept(Ring(net=3))
    routes, again, other = (protocols.run_routes(sweep, seed=seed, **QUICKLY) for seed in (1, 1, 2))
    assert 280 < routes.followed.sum() <= 300 < routes.domain_sizes.sum()
    assert everything(routes) == everything(again) != everything(other)
    for regime, count in enumerate(routes.followed):
        stimuli = np.unique(routes.tree(regime).stimulus[:count])
        assert sweep.regime_of[:][stimuli].tolist() == [regime] * count


def test_a_regime_that_is_not_there_is_refused(lattice_routes):
    with pytest.raises(ValidationError, match="from 0 to 102, got 103"):
        lattice_routes.tree(103)
