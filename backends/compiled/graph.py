"""The graph of states that runs have stopped at. Each is one node, with one leg to the next or to death."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled.lanes import Lanes, load, prefetch, store, where
from reverbnet.backends.compiled.layout import Records
from reverbnet.backends.compiled.native import stage
from reverbnet.backends.compiled.staging import lanes_of, staged
from reverbnet.backends.compiled.values import full

# Two nodes stand for no state, and have cycles of the same numbers. Their relaxation is 0.
DEATH = 0
UNEXPLORED = 1
FIRST_STATE = 2

UNKNOWN = -2  # a cycle or a relaxation that is not yet worked out
_VISITING = -3
OFF_CYCLE = -1  # a phase
ENDLESS = 2**62  # a period

NODE = np.dtype([("next", "i4"), ("ticks", "i4"), ("cycle", "i4"), ("phase", "i8"), ("relaxation", "i4")])
# Legs of a fixed length may go round a regime several times before they close: `ticks` is then a multiple of `period`.
CYCLE = np.dtype([("first", "i4"), ("stop", "i4"), ("ticks", "i8"), ("period", "i8"), ("regime", "i8")])
COUNTS = np.dtype([(name, "i8") for name in ("nodes", "explored", "depth", "cycles", "members")])
_BUCKET = np.dtype([("mark", "u4"), ("node", "u4")])
_CACHED_NODES = 2**15  # of so few, those that runs reach stay in the processor's cache
LONGEST = 2**31 - 1  # a relaxation stops here, far past any limit


class Graph(NamedTuple):
    room: int  # for nodes
    counts: Any  # one record of COUNTS
    nodes: Any  # records of NODE
    records: Records  # each node's state
    buckets: Any  # a hash table
    cycles: Any  # records of CYCLE; `first` and `stop` are places in `members`
    members: NDArray[np.int32]  # each cycle's nodes, by phase

    @classmethod
    def empty(cls, capacity: int, words: int) -> Self:
        graph = cls(
            capacity,
            np.zeros(1, COUNTS),
            np.empty(capacity, NODE),
            np.empty((capacity, words), np.uint32),
            _buckets(capacity),
            np.empty(capacity, CYCLE),
            np.empty(capacity, np.int32),
        )
        graph.counts[0] = (FIRST_STATE, FIRST_STATE, 0, FIRST_STATE, 0)
        graph.nodes[:FIRST_STATE] = [(node, 0, node, OFF_CYCLE, 0) for node in (DEATH, UNEXPLORED)]
        graph.cycles[:FIRST_STATE] = [(0, 0, 0, period, 0) for period in (0, ENDLESS)]
        _rehash(graph.buckets[:0], graph.buckets)  # compiled now, and not in the middle of a scan
        return graph

    def count_of(self, name: str) -> int:
        return int(self.counts[name][0])

    def grown(self, room: int, most: int) -> Self:
        """Pages that are never touched cost nothing, so all but the hash table move only once."""
        larger = self._replace(room=room, buckets=_buckets(room))
        _rehash(self.buckets, larger.buckets)
        if len(self.nodes) < room:
            for name, count in (("nodes", "nodes"), ("records", "nodes"), ("cycles", "cycles"), ("members", "members")):
                used = getattr(self, name)[: self.count_of(count)]
                moved: Any = np.empty((most, *used.shape[1:]), used.dtype)
                moved.view(np.uint8)[: len(used.view(np.uint8))] = used.view(np.uint8)  # not field by field
                larger = larger._replace(**{name: moved})
        return larger


def _buckets(room: int) -> Any:
    return np.zeros(1 << (3 * room // 2).bit_length(), np.uint64).view(_BUCKET)


@stage
def _rehash(old: Any, new: Any) -> None:
    for at in range(len(old)):
        if old[at].node != 0:
            place = old[at].mark & len(new) - 1
            while new[place].node != 0:
                place = place + 1 & len(new) - 1
            new[place].mark, new[place].node = old[at].mark, old[at].node


@staged
def find_nodes(graph: Graph, words: Any, among: Lanes, marks: Any, found: Any) -> None:
    """Write the node of each lane's packed state, a new one if none has exactly that state."""
    mark, last = full(words, 0), len(graph.buckets) - 1
    for word in range(len(words)):
        mark = (mark ^ load(words, word)) * 0x2C1B3C6D
        mark = mark ^ mark >> 15
    mark = mark * 0x297A2D39
    store(marks, 0, mark ^ mark >> 15)
    if graph.counts[0].nodes > _CACHED_NODES:
        for lane in lanes_of(among):
            prefetch(graph.buckets, marks[lane] & last)
        for lane in lanes_of(among):
            prefetch(graph.records, graph.buckets[marks[lane] & last].node * len(words))
    for lane in lanes_of(among):
        place, node = marks[lane] & last, 0
        while True:
            bucket = graph.buckets[place]
            node = bucket.node
            if node == 0:
                node = _add_node(graph, words, lane)
                bucket.mark, bucket.node = marks[lane], node
                break
            if bucket.mark == marks[lane]:
                difference = 0
                for word in range(len(words)):
                    difference = difference | graph.records[node, word] ^ words[word, lane]
                if difference == 0:
                    break
            place = place + 1 & last
        found[lane] = node


@staged
def _add_node(graph: Graph, words: Any, lane: Any) -> Any:
    new = graph.counts[0].nodes
    graph.counts[0].nodes = new + 1
    for word in range(len(words)):
        graph.records[new, word] = words[word, lane]
    node = graph.nodes[new]
    node.next, node.ticks, node.cycle, node.phase, node.relaxation = UNEXPLORED, 0, UNKNOWN, OFF_CYCLE, UNKNOWN
    return new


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


@staged
def _add_cycle(graph: Graph, at: Any) -> None:
    counts = graph.counts[0]
    cycle = graph.cycles[counts.cycles]
    cycle.first, cycle.ticks = counts.members, 0
    while graph.nodes[at].cycle == _VISITING:
        node = graph.nodes[at]
        node.cycle, node.phase, node.relaxation = counts.cycles, cycle.ticks, 0
        graph.members[counts.members] = at
        counts.members += 1
        cycle.ticks += node.ticks
        at = node.next
    cycle.stop = counts.members
    counts.cycles += 1


@staged
def on_cycle_before(graph: Graph, target: Any, ticks: Any) -> tuple[Any, Any]:
    """The state so many ticks before a node of a cycle, as another of its nodes and the ticks from there."""
    cycle = graph.cycles[graph.nodes[target].cycle]
    phase = (graph.nodes[target].phase - ticks) % cycle.ticks
    low, high = cycle.first, cycle.stop
    while high - low > 1:
        middle = low + high >> 1
        before = graph.nodes[graph.members[middle]].phase <= phase
        low, high = where(before, middle, low), where(before, high, middle)
    return graph.members[low], (phase - graph.nodes[graph.members[low]].phase) % cycle.period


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
            nodes[at].relaxation = where(total < LONGEST, total, LONGEST)
            at, total = nodes[at].next, total - nodes[at].ticks
