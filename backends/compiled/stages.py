"""The stages that step the network, a tile at a time. `kernel.py` calls them in order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import tiles
from reverbnet.backends.compiled.graph import DEATH, OFF_CYCLE, Graph, node_of, on_cycle_before
from reverbnet.backends.compiled.jit import part, stage
from reverbnet.backends.compiled.lanes import LANES, convert, full, load, store
from reverbnet.backends.compiled.layout import Layout, Records, Tile, Wiring
from reverbnet.models.circuit import States
from reverbnet.models.settled import DEAD, UNSETTLED

Integers = NDArray[np.int32]


class Workspace(NamedTuple):
    """A thread's working memory. The short arrays have one entry for each lane."""

    wiring: Wiring
    tile: Tile
    other: Tile
    runs: Integers
    partners: Integers
    offsets: Integers
    ends: Integers
    alive: NDArray[np.uint8]
    marks: NDArray[np.uint32]
    no_triggers: Integers

    @classmethod
    def of(cls, layout: Layout) -> "Workspace":
        runs, partners, offsets, ends = np.zeros((4, LANES), np.int32)
        alive, marks, none = np.zeros(LANES, np.uint8), np.zeros(LANES, np.uint32), np.zeros((0, 0), np.int32)
        return cls(layout.wiring, layout.tile(), layout.tile(), runs, partners, offsets, ends, alive, marks, none)


@part
def fill_in_order(workspace: Workspace, starts: Records, triggers: Integers, first: int, stop: int) -> int:
    count = min(LANES, stop - first)
    for lane in range(LANES):
        workspace.runs[lane] = first + lane
    tiles.fill(workspace.tile, starts, triggers, workspace.runs[:count])
    return count


@part
def _run_leg(workspace: Workspace, graph: Graph, lead: int) -> None:
    """Run the tile, and leave the nodes that it reaches in `workspace.ends`."""
    tile = workspace.tile
    store(workspace.ends, 0, DEATH)
    if not tiles.run_leg(workspace.wiring, tile, lead, workspace.alive):
        return
    tiles.pack(tile)
    mark = full(tile.words, 0)
    for row in range(len(tile.words)):
        mark = (mark + (mark >> 29) + load(tile.words, row)) * 0x2545F4914F6CDD1D
    store(workspace.marks, 0, convert((mark + (mark >> 32)) * 0x2545F4914F6CDD1D >> 32, workspace.marks))
    for lane in range(LANES):
        if workspace.alive[lane]:
            workspace.ends[lane] = node_of(graph, tile.words, lane, workspace.marks[lane])


@stage
def launch(
    workspace: Workspace,
    graph: Graph,
    starts: Records,
    triggers: Integers,
    span: tuple[int, int],
    lead: int,
    ends: Integers,
    ticks: Integers,
) -> None:
    """Take each run of the span through its stimulus and on to a firing: that state's node, and the ticks to there."""
    for first in range(span[0], span[1], LANES):
        count = fill_in_order(workspace, starts, triggers, first, span[1])
        _run_leg(workspace, graph, lead)
        if count == LANES:
            store(ends[first:], 0, load(workspace.ends, 0))
            store(ticks[first:], 0, convert(load(workspace.tile.ticks, 0), ticks))
        else:
            for lane in range(count):
                ends[first + lane], ticks[first + lane] = workspace.ends[lane], workspace.tile.ticks[0, lane]


@stage
def explore(workspace: Workspace, graph: Graph, limit: int) -> bool:
    """Run each new node's leg, in rounds, until no new ones appear or all lie more than `limit` ticks from every run.

    Returns False if the graph needs more room first.
    """
    counts = graph.counts[0]
    while counts.explored < counts.nodes and counts.depth <= limit:
        stop, shortest = counts.nodes, limit + 1
        if 2 * stop - counts.explored > len(graph.nodes):
            return False
        for first in range(counts.explored, stop, LANES):
            count = fill_in_order(workspace, graph.records, workspace.no_triggers, first, stop)
            _run_leg(workspace, graph, tiles.NO_LEAD)
            for lane in range(count):
                node = graph.nodes[first + lane]
                node.next, node.ticks = workspace.ends[lane], workspace.tile.ticks[0, lane]
                shortest = shortest if node.next == DEATH else min(shortest, node.ticks)
        counts.explored = stop
        counts.depth += shortest  # a path to a later round has a leg in this one
    return True


@part
def _meet_cycles(workspace: Workspace, graph: Graph, starts: Records, triggers: Integers, count: int) -> None:
    """Repeat legs that ended on a cycle, each beside that cycle, and leave in `tile.ticks` when they first met it."""
    tiles.fill(workspace.tile, starts, triggers, workspace.runs[:count])
    tiles.fill(workspace.other, graph.records, workspace.no_triggers, workspace.partners[:count])
    for lane in range(count):
        workspace.other.ticks[0, lane] = workspace.offsets[lane]
    tiles.run_to_meeting(workspace.wiring, workspace.tile, workspace.other)


@stage
def time_entries(workspace: Workspace, graph: Graph, first: int) -> None:
    """Find the relaxation of each node, from `first` on, whose own leg enters a cycle."""
    nodes, count, stop = graph.nodes, 0, graph.counts[0].nodes
    for at in range(first, stop):
        if nodes[at].phase == OFF_CYCLE and nodes[nodes[at].next].phase != OFF_CYCLE:
            workspace.runs[count] = at
            workspace.partners[count], workspace.offsets[count] = on_cycle_before(
                graph, nodes[at].next, nodes[at].ticks
            )
            count += 1
        if count == LANES or (count and at == stop - 1):
            _meet_cycles(workspace, graph, graph.records, workspace.no_triggers, count)
            for lane in range(count):
                node = nodes[workspace.runs[lane]]
                node.relaxation = workspace.tile.ticks[0, lane]
                if not node.relaxation:  # a first leg may end on a cycle between its checkpoints
                    node.phase = (nodes[node.next].phase - node.ticks) % graph.cycles[node.cycle].period
            count = 0


@stage
def read_off(
    workspace: Workspace,
    graph: Graph,
    starts: Records,
    triggers: Integers,
    span: tuple[int, int],
    ends: Integers,
    ticks: Integers,
) -> None:
    """Turn what `launch` left into each run's cycle and relaxation."""
    count = 0
    for run in range(span[0], span[1]):
        end = ends[np.uint64(run)]
        if end != DEATH:
            node = graph.nodes[np.uint64(end)]
            ends[run] = node.cycle
            if node.phase == OFF_CYCLE:
                ticks[run] = min(ticks[run] + node.relaxation, 2**31 - 1)
            else:
                workspace.runs[count] = run
                workspace.partners[count], workspace.offsets[count] = on_cycle_before(graph, end, ticks[run])
                count += 1
        if count == LANES or (count and run == span[1] - 1):
            _meet_cycles(workspace, graph, starts, triggers, count)
            for lane in range(count):
                ticks[workspace.runs[lane]] = workspace.tile.ticks[0, lane]
            count = 0


@stage
def number_cycles(graph: Graph, limit: int, regime: Integers, relaxation: Integers) -> None:
    """Number the cycles in the order of their first run, leaving out the runs that took longer than the limit."""
    counts = graph.counts[0]
    for run in range(len(regime)):
        if regime[run] == DEAD and relaxation[run] <= limit:
            continue
        if regime[run] == UNSETTLED or relaxation[run] + graph.cycles[regime[run]].period > limit:
            regime[run], relaxation[run] = UNSETTLED, 0
            continue
        cycle = graph.cycles[np.uint64(regime[run])]
        if not cycle.number:
            counts.numbered += 1
            cycle.number = counts.numbered
        regime[run] = cycle.number


@stage
def find_least_states(workspace: Workspace, on_cycle: Records, periods: NDArray[np.int64], least: States) -> None:
    """Go round each cycle tick by tick, lowering its row of `least` to its lexicographically least state."""
    wiring, tile = workspace.wiring, workspace.tile
    for first in range(0, len(on_cycle), LANES):
        count = fill_in_order(workspace, on_cycle, workspace.no_triggers, first, len(on_cycle))
        for tick in range(max(periods[first : first + count])):
            tiles.advance(wiring, tile, full(tile.clocks, 1))
            for lane in range(count):
                if tick < periods[first + lane]:
                    _lower(wiring, tile, lane, least[first + lane])


@part
def _lower(wiring: Wiring, tile: Tile, lane: int, least: Any) -> None:
    same = 0
    while same < len(least) and tiles.column(wiring, tile, lane, same) == least[same]:
        same += 1
    if same < len(least) and tiles.column(wiring, tile, lane, same) < least[same]:
        for index in range(same, len(least)):
            least[index] = tiles.column(wiring, tile, lane, index)


@stage
def record(workspace: Workspace, starts: Records, triggers: Integers, states: States) -> None:
    """Fill `states`, (runs, ticks, width), tick by tick."""
    runs, ticks, width = states.shape
    for first in range(0, runs, LANES):
        count = fill_in_order(workspace, starts, triggers, first, runs)
        for tick in range(ticks):
            tiles.advance(workspace.wiring, workspace.tile, full(workspace.tile.clocks, 1))
            for lane in range(count):
                for index in range(width):
                    states[first + lane, tick, index] = tiles.column(workspace.wiring, workspace.tile, lane, index)
