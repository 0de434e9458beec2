"""The compiled backend's face: follow runs to their regimes, or record their states."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import graph as graphs
from reverbnet.backends.compiled import stages, unmerged
from reverbnet.backends.compiled.graph import Graph
from reverbnet.backends.compiled.layout import Layout, Records
from reverbnet.models.circuit import Circuit, States, Triggers
from reverbnet.models.settled import Settled, joined, numbered

BATCH = 2**16  # runs that go through the stages together
LEAST_BATCH = 2**10  # if so few overfill a new graph, they hardly merge, and are followed apart
GRAPH_BYTES = 2**27  # past this a graph is given up for a new one
_NODE_OVERHEAD_BYTES = 80


class Kernel:
    """Runs start from `states`, or from rest, and have `triggers`, or none. Threads may share one kernel."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._layouts: dict[tuple[bool, bool], Layout] = {}

    def trace(self, states: States | None, triggers: Triggers | None, ticks: int) -> States:
        runs = _Runs(self._layout(states, triggers), states, triggers)
        recorded = np.empty((runs.count, ticks, self._circuit.width), dtype=np.int32)
        stages.record(runs.workspace, runs.starts, runs.triggers, recorded)
        return recorded

    def settle(self, states: States | None, triggers: Triggers | None, limit: int) -> Settled:
        return joined(list(_Runs(self._layout(states, triggers), states, triggers).settle(limit)))

    def merges(self, triggers: Triggers, limit: int) -> bool:
        """Whether these runs fit in one graph. If not, each such run costs all of its ticks."""
        return _Runs(self._layout(None, triggers), None, triggers).fit(limit)

    def _layout(self, states: States | None, triggers: Triggers | None) -> Layout:
        window = 0 if triggers is None else int(triggers.max(initial=0)) + 1
        key = (window < 255, states is None)
        if key not in self._layouts:
            self._layouts[key] = Layout(self._circuit, window, shared_axons=states is None)
        return self._layouts[key]


class _Runs:
    def __init__(self, layout: Layout, states: States | None, triggers: Triggers | None) -> None:
        self.layout = layout
        self.workspace = stages.Workspace.of(layout)
        self.starts = layout.records(states)
        self.triggers = self.workspace.no_triggers if triggers is None else np.ascontiguousarray(triggers.T, np.int32)
        self.count = max(len(self.starts), self.triggers.shape[1])
        # Runs merge in great numbers once the impulses of the stimulus have landed; before that, nodes are wasted.
        self._lead = int(layout.circuit.latency.max(initial=0)) * 9 // 8
        self._most_nodes = max(GRAPH_BYTES // (8 * layout.words + _NODE_OVERHEAD_BYTES), 16)
        self._batch = max(1, min(BATCH, self.count, self._most_nodes // 8))

    def settle(self, limit: int) -> Iterator[Settled]:
        """The outcome of all runs, in as many pieces as there had to be graphs."""
        regime, relaxation = np.empty(self.count, np.int32), np.empty(self.count, np.int32)
        batch, done = self._batch, 0
        while True:
            first, graph = done, self._new_graph(batch)
            while done < self.count and graph.count_of("explored") == graph.count_of("nodes"):
                stop = min(done + batch, self.count)
                graph, fitted = self._settle_batch(graph, (done, stop), limit, regime, relaxation)
                if not fitted:
                    break
                done = stop
            if done > first or not self.count:
                yield self._outcome(graph, limit, regime[first:done], relaxation[first:done])
            elif batch > LEAST_BATCH:
                batch //= 4
            else:
                del graph
                done = min(first + self._most_nodes // 4, self.count)
                yield self._settle_apart((first, done), limit, regime, relaxation)
            if done == self.count:
                return

    def fit(self, limit: int) -> bool:
        count = min(self.count, self._batch)
        regime, relaxation = np.empty((2, count), np.int32)
        return self._settle_batch(self._new_graph(count), (0, count), limit, regime, relaxation)[1]

    def _new_graph(self, batch: int) -> Graph:
        return Graph.empty(4 * batch + graphs.FIRST_STATE, self.layout.words)

    def _settle_batch(
        self, graph: Graph, span: tuple[int, int], limit: int, regime: stages.Integers, relaxation: stages.Integers
    ) -> tuple[Graph, bool]:
        first_new = graph.count_of("nodes")
        graph.counts["depth"] = 0
        while first_new + span[1] - span[0] > len(graph.nodes):
            if 2 * len(graph.nodes) > self._most_nodes:
                return graph, False
            graph = graph.grown()
        stages.launch(self.workspace, graph, self.starts, self.triggers, span, self._lead, regime, relaxation)
        while not stages.explore(self.workspace, graph, limit):
            if 2 * len(graph.nodes) > self._most_nodes:
                return graph, False
            graph = graph.grown()
        graphs.close_cycles(graph, first_new)
        stages.time_entries(self.workspace, graph, first_new)
        graphs.add_up_relaxations(graph, first_new)
        stages.read_off(self.workspace, graph, self.starts, self.triggers, span, regime, relaxation)
        return graph, True

    def _outcome(self, graph: Graph, limit: int, regime: stages.Integers, relaxation: stages.Integers) -> Settled:
        stages.number_cycles(graph, limit, regime, relaxation)
        cycles = graph.cycles[: graph.count_of("cycles")]
        cycles = cycles[np.argsort(cycles["number"])[len(cycles) - graph.count_of("numbered") :]]
        periods = np.ascontiguousarray(cycles["period"])
        least = self._least_states(graph.records[graph.members[cycles["first"]]], periods)
        return Settled(regime, relaxation, periods, least)

    def _settle_apart(
        self, span: tuple[int, int], limit: int, ends: stages.Integers, ticks: stages.Integers
    ) -> Settled:
        """The graph holds only where the runs' first legs end."""
        graph, runs = Graph.empty(span[1] - span[0] + graphs.FIRST_STATE, self.layout.words), slice(*span)
        stages.launch(self.workspace, graph, self.starts, self.triggers, span, self._lead, ends, ticks)
        nodes, records = ends[runs], graph.records[: graph.count_of("nodes")]
        periods, elapsed = np.zeros((2, len(records)), np.int64)
        periods[graphs.FIRST_STATE :], elapsed[graphs.FIRST_STATE :] = unmerged.find_periods(
            self.workspace, records[graphs.FIRST_STATE :], limit
        )
        period = periods[nodes]
        ticks[runs] += elapsed[nodes]
        cycling = np.flatnonzero(period > 0).astype(np.int32)
        unmerged.time_entries(self.workspace, self.starts, self.triggers, span[0] + cycling, period[cycling], ticks)

        settled = (period != unmerged.NO_END) & (ticks[runs] + period <= limit)
        cycling = cycling[settled[cycling]]
        least = self._least_states(records[nodes[cycling]], period[cycling])
        return numbered(settled, ticks[runs], period, least)

    def _least_states(self, on_cycle: Records, periods: NDArray[np.int64]) -> States:
        least = np.full((len(periods), self.layout.circuit.width), np.iinfo(np.int32).max, dtype=np.int32)
        stages.find_least_states(self.workspace, on_cycle, periods, least)
        return least
