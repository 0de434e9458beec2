"""Going round the cycles of a sweep's regimes, a bounded number of states at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models.circuit import Circuit, States
from reverbnet.protocols.sweeps.result import Regime
from reverbnet.protocols.sweeps.runner import CircuitRunner

BATCH_VALUES = 2**22  # integers of state that are handled at once


class Phases(NamedTuple):
    """Row k is the state of cycle `cycle[k]`, `phase[k]` ticks after its least state."""

    cycle: NDArray[np.int64]
    phase: NDArray[np.int64]
    states: States


def least_states(circuit: Circuit, regimes: Sequence[Regime]) -> tuple[States, NDArray[np.int64]]:
    """The regimes' states and periods, as `around` takes them."""
    states = np.array([regime.state for regime in regimes], dtype=np.int32).reshape(-1, circuit.width)
    return states, np.array([regime.period_ticks for regime in regimes], dtype=np.int64)


def around(runner: CircuitRunner, states: States, periods: NDArray[np.int64]) -> Iterator[Phases]:
    """Every state of these cycles, once."""
    going, start = np.arange(len(periods)), 0
    while len(going):
        ticks = min(int(periods[going].max()) - start, max(1, BATCH_VALUES // states.size))
        traced = runner.trace(states, None, ticks)
        copy, tick = np.nonzero(start + np.arange(ticks) < periods[going, None])
        yield Phases(going[copy], (start + tick + 1) % periods[going[copy]], traced[copy, tick])
        start += ticks
        unfinished = periods[going] > start
        going, states = going[unfinished], traced[unfinished, -1]


def grouped(costs: ArrayLike, budget: float) -> list[slice]:
    """Consecutive items, in groups that cost about the budget. A dearer item stands alone."""
    edges: list[int] = []
    spent = budget
    for index, cost in enumerate(items := np.asarray(costs).tolist()):
        if spent + cost > budget or not edges:
            edges.append(index)
            spent = 0
        spent += cost
    return [slice(start, stop) for start, stop in pairwise([*edges, len(items)])]
