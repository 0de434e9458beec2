"""The stages that step the network, a tile at a time. `search.py` calls them in order."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import tiles, windows
from reverbnet.backends.compiled.graph import DEATH, OFF_CYCLE, Graph, find_nodes, on_cycle_before
from reverbnet.backends.compiled.lanes import (
    Lanes,
    any_lane,
    first_lanes,
    load,
    load_at,
    maximum,
    minimum,
    store,
    store_at,
    where,
)
from reverbnet.backends.compiled.layout import Layout, Packing, Records
from reverbnet.backends.compiled.native import stage
from reverbnet.backends.compiled.staging import lanes_of, staged, tiles_of
from reverbnet.backends.compiled.target import LANES
from reverbnet.backends.compiled.tiles import Runs, Tile
from reverbnet.backends.compiled.values import convert
from reverbnet.models.circuit import States
from reverbnet.models.settled import UNSETTLED

Integers = NDArray[np.int32]

_TRUNK_STRIDE = 8  # a stop costs a skipping trunk a window, so it stops only so often


class Workspace(NamedTuple):
    """A thread's working memory. The short arrays have one entry for each lane."""

    packing: Packing
    tile: Tile
    other: Tile
    spare: Tile
    chosen: Integers
    partners: Integers
    found: Integers
    offsets: NDArray[np.uint32]
    marks: NDArray[np.uint32]

    @classmethod
    def of(cls, layout: Layout, three: Sequence[Tile]) -> Self:
        tile, other, spare = three
        (chosen, partners, found), (offsets, marks) = np.zeros((3, LANES), np.int32), np.zeros((2, LANES), np.uint32)
        return cls(layout.packing, tile, other, spare, chosen, partners, found, offsets, marks)


@staged
def put_in_order(workspace: Workspace, tile: Tile, records: Records, first: Any, count: Any) -> None:
    """These states, without triggers."""
    for lane in range(count):
        workspace.chosen[lane] = first + lane
    _put(workspace, tile, records, workspace.chosen, count)


@staged
def _put(workspace: Workspace, tile: Tile, records: Records, chosen: Any, count: Any) -> None:
    for neuron in range(len(tile.triggers)):
        store(tile.triggers, neuron, 0)
    tiles.put(workspace.packing, tile, records, chosen, count)


@staged
def _begin_in_order(workspace: Workspace, tile: Tile, runs: Runs, first: Any, count: Any, tick: Any) -> None:
    """These runs, with the fork triggered on that tick."""
    tiles.set_triggers(tile, runs, first)
    if runs.fork >= 0:
        store(tile.triggers, runs.fork, tick + 1)
    for lane in range(where(len(runs.starts) != 0, count, 0)):
        workspace.chosen[lane] = first + lane
    tiles.begin(workspace.packing, tile, runs, workspace.chosen, count)


@staged
def _run_leg(workspace: Workspace, graph: Graph, count: Any, lead: Any, goal: int) -> Lanes:
    """Run the tile, leave the nodes that it reaches in `workspace.found`, and return the ticks to there."""
    ticks, alive = tiles.run_leg(workspace.tile, lead, goal)
    alive = alive & first_lanes(count)
    store(workspace.found, 0, DEATH)
    if any_lane(alive):
        tiles.pack(workspace.packing, workspace.tile)
        find_nodes(graph, workspace.tile.words, alive, workspace.marks, workspace.found)
    return ticks


@stage
def launch(
    workspace: Workspace, graph: Graph, runs: Runs, span: Any, lead: int, ends: Integers, ticks: Integers
) -> None:
    """Take each branch of the span's runs through its stimulus and on to a node, and write that and the ticks to it.

    Until the fork is triggered all branches are alike, so a trunk without that trigger runs once for them all.
    """
    tile, trunk = workspace.tile, workspace.other
    for first, count in tiles_of(*span):
        now = -1
        for branch in range(runs.branches):
            tick = runs.first + branch
            if tick <= 0:
                _begin_in_order(workspace, tile, runs, first, count, tick)
            else:
                if now < 0:
                    _begin_in_order(workspace, trunk, runs, first, count, -1)
                    now = 0
                if tick - now > (_TRUNK_STRIDE if tile.skips else 1):
                    tiles.advance(trunk, tick - 1 - now)
                    now = tick - 1
                tiles.copy(trunk, tile, True)
                store(tile.triggers, runs.fork, tick - now)
            taken, at = _run_leg(workspace, graph, count, lead, windows.FIRING), branch * runs.count + first
            if count == LANES:
                store_at(ends, at, load(workspace.found, 0))
                store_at(ticks, at, taken)
            else:
                store(workspace.offsets, 0, taken)
                for lane in range(count):
                    ends[at + lane], ticks[at + lane] = workspace.found[lane], workspace.offsets[lane]


@stage
def explore(workspace: Workspace, graph: Graph, leg: int, depth: int) -> Any:
    """Run each new node's leg, in rounds, until no new ones appear or all lie more than `depth` ticks from every run.

    Returns how many nodes the graph needs room for first, or 0.
    """
    counts, needed = graph.counts[0], 0
    while (counts.explored < counts.nodes) & (counts.depth <= depth):
        stop, shortest = counts.nodes, depth + 1
        if 2 * stop - counts.explored > graph.room:
            needed = 2 * stop - counts.explored
            break
        for first, count in tiles_of(counts.explored, stop):
            put_in_order(workspace, workspace.tile, graph.records, first, count)
            store(workspace.offsets, 0, _run_leg(workspace, graph, count, leg, windows.CHECKPOINT))
            for lane in range(count):
                node = graph.nodes[first + lane]
                node.next, node.ticks = workspace.found[lane], workspace.offsets[lane]
                node.ticks = where(node.next == first + lane, maximum(node.ticks, 1), node.ticks)  # a fixed point
                shortest = where(node.next == DEATH, shortest, minimum(shortest, node.ticks))
        counts.explored = stop
        counts.depth += shortest  # a path to a later round has a leg in this one
    return needed


@staged
def _meet_cycles(workspace: Workspace, graph: Graph, count: Any) -> None:
    """Repeat the tile's legs, which ended on cycles, each beside its cycle, and leave in `offsets` when they met."""
    tile, other, among = workspace.tile, workspace.other, first_lanes(count)
    _put(workspace, other, graph.records, workspace.partners, count)
    tiles.run_for(tile, workspace.spare, convert(tiles.last_trigger(tile), tile.ticks))
    tiles.run_for(other, workspace.spare, where(among, load(workspace.offsets, 0), 0))
    store(workspace.offsets, 0, tiles.run_to_meeting(workspace.packing, tile, other, among))


def _entry_is_unknown(graph: Graph, end: Any, finds_rest: bool) -> Any:
    """Whether a leg that ends at this node has entered a cycle on the way."""
    return (end.phase != OFF_CYCLE) & (graph.cycles[end.cycle].period != 1 if finds_rest else True)


@stage
def time_entries(workspace: Workspace, graph: Graph, first: int, finds_rest: bool) -> None:
    """Find the relaxation of each node, from `first` on, whose own leg enters a cycle."""
    nodes, count, stop = graph.nodes, 0, graph.counts[0].nodes
    for at in range(first, stop):
        if (nodes[at].phase == OFF_CYCLE) & _entry_is_unknown(graph, nodes[nodes[at].next], finds_rest):
            workspace.chosen[count] = at
            workspace.partners[count], workspace.offsets[count] = on_cycle_before(
                graph, nodes[at].next, nodes[at].ticks
            )
            count = count + 1
        if (count == LANES) | (count > 0) & (at == stop - 1):
            _put(workspace, workspace.tile, graph.records, workspace.chosen, count)
            _meet_cycles(workspace, graph, count)
            for lane in range(count):
                node = nodes[workspace.chosen[lane]]
                node.relaxation = workspace.offsets[lane]
                if node.relaxation == 0:  # a first leg may end on a cycle between its checkpoints
                    node.phase = (nodes[node.next].phase - node.ticks) % graph.cycles[node.cycle].ticks
            count = 0


@stage
def read_off(
    graph: Graph, runs: Runs, span: Any, limit: int, ends: Integers, ticks: Integers, late: Integers, finds_rest: bool
) -> Any:
    """Turn what `launch` left into each run's regime and relaxation.

    Runs whose first leg ended on a cycle are only listed in `late`. Returns how many.
    """
    listed = 0
    for branch in range(runs.branches):
        for first, count in tiles_of(branch * runs.count + span[0], branch * runs.count + span[1]):
            undecided = first_lanes(count)
            if count == LANES:  # a timely death stands as it is
                undecided = (load_at(ends, first) != DEATH) | (load_at(ticks, first) > limit)
            for lane in lanes_of(undecided):
                run = first + lane
                node = graph.nodes[ends[run]]
                if _entry_is_unknown(graph, node, finds_rest):
                    late[listed], listed = run, listed + 1
                else:
                    _conclude(graph.cycles[node.cycle], ticks[run] + node.relaxation, limit, ends, ticks, run)
    return listed


@stage
def time_late_runs(
    workspace: Workspace, graph: Graph, runs: Runs, late: Integers, limit: int, ends: Integers, ticks: Integers
) -> None:
    for first, count in tiles_of(0, len(late)):
        for lane in range(count):
            run = workspace.chosen[lane] = late[first + lane]
            workspace.partners[lane], workspace.offsets[lane] = on_cycle_before(graph, ends[run], ticks[run])
        tiles.fill(workspace.packing, workspace.tile, runs, workspace.chosen, count)
        _meet_cycles(workspace, graph, count)
        for lane in range(count):
            cycle = graph.cycles[graph.nodes[workspace.partners[lane]].cycle]
            _conclude(cycle, workspace.offsets[lane], limit, ends, ticks, workspace.chosen[lane])


def _conclude(cycle: Any, relaxation: Any, limit: Any, ends: Any, ticks: Any, run: Any) -> None:
    settled = relaxation + cycle.period <= limit
    ends[run], ticks[run] = where(settled, cycle.regime, UNSETTLED), where(settled, relaxation, 0)


@stage
def go_round(workspace: Workspace, on_cycle: Records, periods: Any, spiking: Any, least: States) -> None:
    """Find each cycle's period and whether it has a spike, and lower its row of `least` to its least state."""
    tile = workspace.tile
    for first, count in tiles_of(0, len(on_cycle)):
        put_in_order(workspace, tile, on_cycle, first, count)
        tiles.copy(tile, workspace.other, True)
        going = first_lanes(count)
        while any_lane(going):
            tiles.advance(tile, 1)
            for lane in lanes_of(going & tiles.firing(tile)):
                spiking[first + lane] = 1
            for lane in lanes_of(going):
                periods[first + lane] += 1
                _lower(workspace, lane, least[first + lane])
            going = going & ~tiles.alike(tile, workspace.other, going)


@staged
def _lower(workspace: Workspace, lane: Any, least: Any) -> None:
    age, lower = 0, False
    for index in range(len(least)):
        value, age = tiles.column(workspace.packing, workspace.tile, lane, index, age)
        if ~lower & (value > least[index]):
            break
        lower = lower | (value < least[index])
        least[index] = value


@stage
def record(workspace: Workspace, runs: Runs, states: States) -> None:
    """Fill `states`, (runs, ticks, width), tick by tick."""
    for first, count in tiles_of(0, len(states)):
        _begin_in_order(workspace, workspace.tile, runs, first, count, -1)
        for tick in range(states.shape[1]):
            if (tick > 0) | (len(runs.starts) != 0):
                tiles.advance(workspace.tile, 1)
            for lane in range(count):
                state, age = states[first + lane, tick], 0
                for index in range(len(state)):
                    state[index], age = tiles.column(workspace.packing, workspace.tile, lane, index, age)
