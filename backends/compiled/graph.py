"""The graph of states that runs have stopped at. Each is one node, with one leg to the next checkpoint or to death."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled.jit import inlined, stage
from reverbnet.backends.compiled.layout import Records

# Two nodes stand for no state. Their cycles are DEAD and UNSETTLED, and their relaxation is 0.
DEATH = 0
UNEXPLORED = 1
FIRST_STATE = 2

UNKNOWN = -2  # a cycle or a relaxation that is not yet worked out
_VISITING = -3
OFF_CYCLE = -1  # a phase

NODE = np.dtype([("next", "i4"), ("ticks", "i4"), ("cycle", "i4"), ("phase", "i4"), ("relaxation", "i8")])
CYCLE = np.dtype([("first", "i4"), ("stop", "i4"), ("period", "i8"), ("number", "i8")])
COUNTS = np.dtype([(name, "i8") for name in ("nodes", "explored", "depth", "cycles", "members", "numbered")])


class Graph(NamedTuple):
    counts: Any  # one record of COUNTS
    nodes: Any  # records of NODE
    records: Records  # each node's state
    buckets: NDArray[np.uint64]  # a hash table: the hash's high half, then the node
    cycles: Any  # records of CYCLE, from 1 on; `first` and `stop` are places in `members`
    members: NDArray[np.int32]  # each cycle's nodes, by phase

    @classmethod
    def empty(cls, capacity: int, words: int) -> Self:
        graph = cls(
            np.zeros(1, COUNTS),
            np.empty(capacity, NODE),
            np.empty((capacity, words), np.uint64),
            np.zeros(1 << (2 * capacity - 1).bit_length(), np.uint64),
            np.zeros(capacity, CYCLE),
            np.empty(capacity, np.int32),
        )
        graph.counts["nodes"] = graph.counts["explored"] = FIRST_STATE
        graph.counts["cycles"] = 1
        graph.nodes[DEATH] = (DEATH, 0, 0, OFF_CYCLE, 0)
        graph.nodes[UNEXPLORED] = (UNEXPLORED, 0, -1, OFF_CYCLE, 0)
        return graph

    def count_of(self, name: str) -> int:
        return int(self.counts[name][0])

    def grown(self) -> Self:
        larger = self.empty(2 * len(self.nodes), self.records.shape[1])
        for name in ("counts", "nodes", "records", "cycles", "members"):
            getattr(larger, name)[: len(getattr(self, name))] = getattr(self, name)
        _rehash(self.buckets, larger.buckets)
        return larger


@stage
def _rehash(old: NDArray[np.uint64], new: NDArray[np.uint64]) -> None:
    last = np.uint64(len(new) - 1)
    for entry in old:
        if entry:
            place = entry >> np.uint64(32) & last
            while new[place]:
                place = place + np.uint64(1) & last
            new[place] = entry


@inlined
def node_of(graph: Graph, words: Any, lane: int, mark: np.uint32) -> np.int32:
    """The node of a lane's packed state, new if no node has exactly that state. `mark` is the state's hash."""
    last = np.uint64(len(graph.buckets) - 1)
    place = np.uint64(mark) & last
    while graph.buckets[place]:
        entry = graph.buckets[place]
        if entry >> np.uint64(32) == mark:
            known, difference = np.uint32(entry), np.uint64(0)
            for word in range(len(words)):
                difference |= graph.records[known, word] ^ words[word, lane]
            if not difference:
                return np.int32(known)
        place = place + np.uint64(1) & last
    new = np.uint32(graph.counts[0].nodes)
    graph.counts[0].nodes += 1
    graph.buckets[place] = np.uint64(mark) << np.uint64(32) | np.uint64(new)
    for word in range(len(words)):
        graph.records[new, word] = words[word, lane]
    node = graph.nodes[new]
    node.next, node.ticks, node.cycle, node.phase, node.relaxation = UNEXPLORED, 0, UNKNOWN, OFF_CYCLE, UNKNOWN
    return np.int32(new)


@stage
def close_cycles(graph: Graph, first: int) -> None:
    """Give each node from `first` on the cycle that it leads to, and each node of a new cycle its phase."""
    nodes = graph.nodes
    for start in range(first, graph.counts[0].nodes):
        at = start
        while nodes[at].cycle == UNKNOWN:
            nodes[at].cycle = _VISITING
            at = nodes[at].next
        if nodes[at].cycle == _VISITING:
            _add_cycle(graph, at)
        cycle, at = nodes[at].cycle, start
        while nodes[at].cycle == _VISITING:
            nodes[at].cycle = cycle
            at = nodes[at].next


@inlined
def _add_cycle(graph: Graph, at: int) -> None:
    counts = graph.counts[0]
    cycle = graph.cycles[counts.cycles]
    cycle.first = counts.members
    while graph.nodes[at].cycle == _VISITING:
        node = graph.nodes[at]
        node.cycle, node.phase, node.relaxation = counts.cycles, cycle.period, 0
        graph.members[counts.members] = at
        counts.members += 1
        cycle.period += node.ticks
        at = node.next
    cycle.stop = counts.members
    counts.cycles += 1


@inlined
def on_cycle_before(graph: Graph, target: int, ticks: int) -> tuple[int, int]:
    """The state so many ticks before a node of a cycle, as another of its nodes and the ticks from there."""
    cycle = graph.cycles[graph.nodes[target].cycle]
    phase = (graph.nodes[target].phase - ticks) % cycle.period
    low, high = int(cycle.first), int(cycle.stop)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if graph.nodes[graph.members[middle]].phase <= phase else (low, middle)
    return graph.members[low], phase - graph.nodes[graph.members[low]].phase


@stage
def add_up_relaxations(graph: Graph, first: int) -> None:
    """Sum the legs from each node, from `first` on, to one whose relaxation is known."""
    nodes = graph.nodes
    for start in range(graph.counts[0].nodes - 1, first - 1, -1):
        at, total = start, 0
        while nodes[at].relaxation == UNKNOWN:
            at, total = nodes[at].next, total + nodes[at].ticks
        at, total = start, total + nodes[at].relaxation
        while nodes[at].relaxation == UNKNOWN:
            nodes[at].relaxation = total
            at, total = nodes[at].next, total - nodes[at].ticks
