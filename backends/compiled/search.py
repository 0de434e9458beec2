"""Following runs to their regimes through a graph of the states that they share, which is kept from call to call."""

import numpy as np

from reverbnet.backends.compiled import graph as graphs
from reverbnet.backends.compiled import stages, unmerged
from reverbnet.backends.compiled.graph import ENDLESS, FIRST_STATE, Graph
from reverbnet.backends.compiled.layout import Layout, Wiring
from reverbnet.backends.compiled.native import Fixed
from reverbnet.backends.compiled.regimes import Regimes
from reverbnet.backends.compiled.stages import Integers, Workspace
from reverbnet.backends.compiled.target import LANES
from reverbnet.backends.compiled.tiles import Runs, Tile, rows_of
from reverbnet.models.settled import UNSETTLED

BATCH = 2**17  # runs that go through the stages together
LEAST_BATCH = 2**10  # if so few overfill a new graph, they hardly merge, and are followed apart
GRAPH_BYTES = 2**27  # past this a graph is given up for a new one
_NODE_OVERHEAD_BYTES = 48
_FIRST_BATCH = 2**12  # small while the lead is being found
_LONGEST_LEG, _LONGEST_LEAD = 16, 1000  # ticks

Span = tuple[int, int]


class Search:
    """It belongs to one thread at a time."""

    def __init__(self, layout: Layout, wiring: Wiring, regimes: Regimes) -> None:
        self.layout, self._regimes = layout, regimes
        self._wiring, self._rows = Fixed(wiring), [rows_of(layout) for _ in range(3)]  # the tiles point into these
        self.workspace = Fixed(Workspace.of(layout, [Tile.of(layout, self._wiring, *rows) for rows in self._rows]))
        self._graph: Graph | None = None
        self._most_nodes = max(GRAPH_BYTES // (4 * layout.words + _NODE_OVERHEAD_BYTES), 16)
        self._batch = _FIRST_BATCH
        latency = int(layout.circuit.latency.max(initial=0))
        # Runs merge in great numbers once the impulses of the stimulus have landed; before that, nodes are wasted.
        self._lead = latency * 9 // 8 - layout.wiring.reach + 1 if layout.skips else 4 * latency
        self._leg = 0 if layout.skips else min(2 * latency + 2, _LONGEST_LEG)
        self._longest_lead = int(np.iinfo(layout.clock).max) if layout.skips else _LONGEST_LEAD

    def settle(self, runs: Runs, limit: int, out: Integers | None = None) -> tuple[Integers, Integers]:
        """Each run's number among the regimes, and its relaxation: the two rows of `out`, if that is given."""
        regime, relaxation = np.empty((2, runs.count * runs.branches), np.int32) if out is None else out
        most, done = min(BATCH, self._most_nodes // 8), 0
        while done < runs.count:
            batch = min(self._batch, most)
            fresh, stop = self._graph is None, _stop(runs, done, batch)
            if self._settle_batch(runs, (done, stop), limit, regime, relaxation):
                done, self._batch = stop, min(2 * self._batch, BATCH)
            elif fresh and batch > LEAST_BATCH:
                most = batch // 4
            elif fresh:
                stop = _stop(runs, done, self._most_nodes // 4)
                self._settle_apart(runs, (done, stop), limit, regime, relaxation)
                done = stop
        return regime, relaxation

    def fits(self, runs: Runs, limit: int) -> bool:
        regime, relaxation = np.empty((2, runs.count), np.int32)
        return self._settle_batch(runs, (0, _stop(runs, 0, self._most_nodes // 8)), limit, regime, relaxation)

    def _settle_batch(self, runs: Runs, span: Span, limit: int, regime: Integers, relaxation: Integers) -> bool:
        """False if the graph grew too large, and was given up."""
        size, workspace, finds_rest = (span[1] - span[0]) * runs.branches, self.workspace, self.layout.wiring.finds_rest
        graph, self._graph = self._graph or Graph.empty(4 * size + FIRST_STATE, self.layout.words), None
        first_node, first_cycle = graph.count_of("nodes"), graph.count_of("cycles")
        if (graph := self._grown(graph, first_node + size)).room < first_node + size:
            return False
        graph.counts["depth"] = 0
        stages.launch(workspace, graph, runs, span, self._lead, regime, relaxation)
        new = graph.count_of("nodes") - first_node
        # Legs of a fixed length close a cycle only after as many rounds of it.
        while needed := stages.explore(workspace, graph, self._leg, limit * (self._leg + 1)):
            if (graph := self._grown(graph, needed)).room < needed:
                return False
        graphs.close_cycles(graph, first_node)
        if len(cycles := graph.cycles[first_cycle : graph.count_of("cycles")]):
            on_cycle = graph.records[graph.members[cycles["first"]]]
            cycles["regime"], cycles["period"] = self._regimes.identify(workspace, on_cycle)
        stages.time_entries(workspace, graph, first_node, finds_rest)
        graphs.add_up_relaxations(graph, first_node)
        late = np.empty(size, np.int32)
        if len(late := late[: stages.read_off(graph, runs, span, limit, regime, relaxation, late, finds_rest)]):
            stages.time_late_runs(workspace, graph, runs, late, limit, regime, relaxation)
        self._graph = graph if graph.count_of("explored") == graph.count_of("nodes") else None
        self._tune_lead(new / size, len(late) / size, limit)
        return True

    def _tune_lead(self, new: float, late: float, limit: int) -> None:
        """By the shares of runs that needed a node of their own, and that were repeated. No result depends on it."""
        # Both costs are in first legs, as measured.
        nodes, repeats = new * (2.5 if self.layout.skips else 40 / (self._lead + 10)), 3.5 * late
        change = max(self._lead // 12, 1)
        if nodes > 0.2 + 3 * repeats:
            self._lead = min(self._lead + change, limit, self._longest_lead)
        elif repeats > 0.03 + nodes:
            self._lead = max(self._lead - change, 0)

    def _grown(self, graph: Graph, nodes: int) -> Graph:
        if graph.room < nodes <= self._most_nodes:
            return graph.grown(min(max(nodes, 4 * graph.room), self._most_nodes), self._most_nodes)
        return graph

    def _settle_apart(self, runs: Runs, span: Span, limit: int, ends: Integers, ticks: Integers) -> None:
        """The graph holds only where the runs' first legs end."""
        chosen = (np.arange(runs.branches)[:, None] * runs.count + np.arange(*span)).ravel()
        graph = Graph.empty(len(chosen) + FIRST_STATE, self.layout.words)
        stages.launch(self.workspace, graph, runs, span, self._lead, ends, ticks)
        nodes, records = ends[chosen], graph.records[: graph.count_of("nodes")]
        periods, elapsed, regimes = np.zeros((3, len(records)), np.int64)
        periods[FIRST_STATE:], elapsed[FIRST_STATE:] = unmerged.find_periods(
            self.workspace, records[FIRST_STATE:], limit
        )
        period = periods[nodes]
        ticks[chosen] += elapsed[nodes]
        cycling = (period > 0) & (period < ENDLESS)
        unmerged.time_entries(self.workspace, runs, chosen[cycling], period[cycling], ticks)
        settled = ticks[chosen] + period <= limit
        reached = np.flatnonzero(np.bincount(nodes[cycling & settled]))
        regimes[reached] = self._regimes.identify(self.workspace, records[reached])[0]
        ends[chosen], ticks[chosen] = np.where(settled, regimes[nodes], UNSETTLED), ticks[chosen] * settled


def _stop(runs: Runs, start: int, most: int) -> int:
    """The end of a span with about so many runs in all its branches, in whole tiles."""
    count = max(most // runs.branches, 1)
    return min(start + (count if count < LANES else count // LANES * LANES), runs.count)
