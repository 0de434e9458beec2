"""Reading the routes to a regime (Vidybida and Shchur 2017, sections 3.2 and 3.3)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.circuit import Circuit, States
from reverbnet.protocols.routes.result import CAUSES, NONE, Integers, Merge, MergingTree, RoutesResult


class EntryPoint(NamedTuple):
    phase: int  # ticks after the regime's least state
    stimuli: int
    branches: int  # different states from which it is entered


@dataclass(frozen=True, eq=False)
class DomainRaster:
    """`trajectories[k]` of the `stimuli` make neuron `neurons[k]` fire, `ticks[k]` after their last trigger."""

    regime: int
    dt: float
    stimuli: int
    ticks: Integers
    neurons: Integers
    trajectories: Integers
    neuron_count: int
    period_ticks: int
    relaxation_ticks: tuple[int, int]  # the shortest and the longest
    names: tuple[str, ...] | None = None  # of the neurons


class Counterexample(NamedTuple):
    """A merge on a tick at which no neuron fires, and in words how its two states differed."""

    merge: Merge
    differences: list[str]


def entry_points(routes: RoutesResult, regime: int) -> list[EntryPoint]:
    """Where a domain's trajectories enter its cycle, by phase."""
    number = checks.whole("regime", regime, least=0, most=routes.regime_count)
    return [EntryPoint(*row) for row in routes.entries[routes.entries[:, 0] == number, 1:].tolist()]


def domain_raster(routes: RoutesResult, regime: int, periods: int = 2) -> DomainRaster:
    """The spikes of all of a domain's trajectories, until the slowest has been round its cycle so many times."""
    tree, (period, cycle) = routes.tree(regime), routes.cycle(regime)
    count = int(routes.followed[tree.regime])
    relaxation = tree.depth[:count]
    longest = int(relaxation.max(initial=0))
    end, spikes = longest + checks.whole("periods", periods) * period, [routes.approach_spikes(regime)]
    ways = np.column_stack([relaxation, tree.phase[_roots(tree)[:count]]])
    for (arrival, phase), trajectories in (
        zip(*np.unique(ways, axis=0, return_counts=True), strict=True) if period else ()
    ):
        ticks = np.arange(arrival, end, period)[:, None] + (cycle[:, 0] - phase) % period
        rows = np.stack(np.broadcast_arrays(ticks, cycle[:, 1], trajectories), axis=-1)
        spikes.append(rows[ticks < end])
    ticks, neurons, counts = np.concatenate(spikes).T
    keys, places = np.unique(ticks * routes.circuit.neurons + neurons, return_inverse=True)
    return DomainRaster(
        regime=tree.regime,
        dt=routes.dt,
        stimuli=count,
        ticks=keys // routes.circuit.neurons,
        neurons=keys % routes.circuit.neurons,
        trajectories=np.bincount(places, counts, len(keys)).astype(np.int64),
        neuron_count=routes.circuit.neurons,
        period_ticks=period,
        relaxation_ticks=(int(relaxation.min(initial=longest)), longest),
        names=routes.circuit.names,
    )


def counterexamples(routes: RoutesResult) -> list[Counterexample]:
    """To the claim that trajectories merge only when a neuron fires: one for each domain and cause, the dead last."""
    merges = sorted(
        (merge for merge in routes.examples if merge.cause != CAUSES[0]), key=lambda merge: not merge.regime
    )
    return [Counterexample(merge, _differences(routes.circuit, merge.before)) for merge in merges]


def _roots(tree: MergingTree) -> NDArray[np.int64]:
    """For each node, the entry point that it leads to."""
    above = np.where(tree.parent == NONE, np.arange(len(tree.parent)), tree.parent)
    while not np.array_equal(higher := above[above], above):
        above = higher
    return above


def _differences(circuit: Circuit, pair: States) -> list[str]:
    def differing(columns: Integers) -> list[tuple[int, States]]:
        parts = np.unique(np.searchsorted(columns, np.flatnonzero(pair[0] != pair[1]), "right") - 1)
        spans = list(pairwise(columns))
        return [(part, pair[:, slice(*spans[part])]) for part in parts.tolist() if 0 <= part < len(spans)]

    def impulses(both: States) -> str:
        return " or ".join(" ".join(map(str, left[left > 0])) or "none" for left in both)

    found = [f"{circuit.name(j)} has just fired in one only" for j, _ in differing(np.arange(circuit.neurons + 1))]
    for line, both in differing(circuit.line_columns):
        pre, post = (circuit.names[end] if circuit.names else end for end in (circuit.pre[line], circuit.post[line]))
        found.append(f"line {pre} to {post}, ticks to arrival: {impulses(both)}")
    for neuron, both in differing(circuit.cell_columns):
        describe = circuit.definition(neuron).describe
        found.append(describe(circuit.name(neuron), both, circuit.parameters(neuron), circuit.dt))
    return found
