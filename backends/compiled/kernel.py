"""The compiled backend's face: follow runs to their regimes, or record their states."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from reverbnet.backends.compiled import stages, step
from reverbnet.backends.compiled.layout import Layout
from reverbnet.backends.compiled.regimes import Regimes
from reverbnet.backends.compiled.search import Search
from reverbnet.backends.compiled.target import LANES
from reverbnet.backends.compiled.tiles import Runs
from reverbnet.models.circuit import Circuit, States, Triggers
from reverbnet.models.settled import Settled

UNROLLED_RUNS = 2**20  # from so many on, it pays to compile a step for the network's own shape
_UNROLLED_SIZE = 1000  # rows and inputs; longer code would not stay in the processor's cache


class Kernel:
    """Runs start from `states`, or from rest, and have `triggers`, or none. Threads may share one kernel.

    `runs` is about how many it will be given in all. Without `tuned`, it uses no hand-tuned step.
    """

    def __init__(self, circuit: Circuit, runs: int = 0, tuned: bool = True) -> None:
        self.circuit, self.regimes = circuit, Regimes(circuit.width)
        self._unrolls, self._tuned = runs >= UNROLLED_RUNS, tuned
        self._layouts: dict[tuple[bool, bool], Layout] = {}
        self._idle: dict[tuple[bool, bool], list[Search]] = {}

    def trace(self, states: States | None, triggers: Triggers | None, ticks: int) -> States:
        with self._searching(states, triggers) as (search, runs):
            recorded = np.empty((runs.count, ticks, self.circuit.width), dtype=np.int32)
            stages.record(search.workspace, runs, recorded)
        return recorded

    def settle(self, states: States | None, triggers: Triggers | None, limit: int) -> Settled:
        with self._searching(states, triggers) as (search, runs):
            return self.regimes.settled(*search.settle(runs, limit))

    def merges(self, triggers: Triggers, limit: int) -> bool:
        """Whether these runs fit in one graph. If not, each such run costs all of its ticks."""
        with self._searching(None, triggers) as (search, runs):
            return search.fits(runs, limit)

    @contextmanager
    def search(self, window: int, shared_axons: bool) -> Iterator[Search]:
        """One that no other thread is using, for triggers before the tick `window`."""
        key = (window < 255, shared_axons)
        try:
            search = self._idle.setdefault(key, []).pop()
        except IndexError:
            if key not in self._layouts:
                self._layouts[key] = Layout(self.circuit, window, shared_axons, self._tuned)
            layout = self._layouts[key]
            small = len(layout.packing.rows) + 8 * len(layout.packing.wide) + len(layout.wiring.inputs) < _UNROLLED_SIZE
            unrolls = self._unrolls and shared_axons and small
            search = Search(layout, step.unrolled(layout.wiring) if unrolls else layout.wiring, self.regimes)
        yield search
        self._idle[key].append(search)

    @contextmanager
    def _searching(self, states: States | None, triggers: Triggers | None) -> Iterator[tuple[Search, Runs]]:
        window = 0 if triggers is None else int(triggers.max(initial=0)) + 1
        at_hand = self._layouts.get((window < 255, True))
        with self.search(window, states is None or bool(at_hand and at_hand.holds(states))) as search:
            count = max(len(given) for given in (states, triggers) if given is not None)
            clocks = np.zeros((0 if triggers is None else self.circuit.neurons, count + LANES), search.layout.clock)
            if triggers is not None:
                np.add(triggers.T, 1, out=clocks[:, :count], casting="unsafe")
            yield search, Runs(search.layout.records(states), clocks, count)
