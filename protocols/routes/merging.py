"""Growing the merging trees of some domains.

A state has one future, so trajectories can share it only at the same distance from their cycle, whenever each began.
They are therefore lined up by that distance, their depth, and stepped together; those that meet go on as one.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit, States
from reverbnet.protocols.routes.causes import merge_causes
from reverbnet.protocols.routes.result import NODE_FIELDS, NONE, Integers
from reverbnet.protocols.sweeps.cycles import BATCH_VALUES
from reverbnet.protocols.sweeps.runner import CircuitRunner

_LONGEST_STRIDE = 64  # ticks traced at once; trajectories that merge within them are traced in vain


class Example(NamedTuple):
    starts: tuple[int, int]
    depth: int
    states: States  # the two before, and the one after


class Forest:
    """The trees of trajectories that begin in the states `starts`, `depths` ticks from the end of their `domains`.

    `nodes` has an array for each of NODE_FIELDS and for "domain", with indices of `starts` as its "stimulus". The last
    nodes are the roots, whose states are `ends`. `spikes` has rows of (domain, tick, neuron, trajectories).
    """

    def __init__(self, circuit: Circuit, runner: CircuitRunner, starts: States, depths: Integers, domains: Integers):
        self._circuit, self._runner, self._starts = circuit, runner, starts
        self._depths, self._domains = depths, domains
        count = len(starts)
        # A start, and a root at most, for each trajectory; and fewer joins than starts.
        self.nodes = {name: np.full(3 * count, NONE) for name in (*NODE_FIELDS, "domain")}
        self._size = 0
        self._add(depth=depths, stimuli=1, stimulus=np.arange(count), branches=0, domain=domains)
        self.examples: dict[tuple[int, int], Example] = {}  # by domain and cause
        self._by_depth = np.argsort(-depths, kind="stable")
        self._latest = np.zeros(0, dtype=np.int64)  # for each trajectory that is under way, its last node
        self._carrier = np.zeros(0, dtype=np.int64)  # for each start so far, by depth, the trajectory that it is in
        self._spike_space = (int(domains.max(initial=0)) + 1, int(depths.max(initial=0)) + 1, circuit.neurons)
        self._spikes = [np.zeros((2, 0), dtype=np.int64)]
        self.ends = self._grow()
        self.nodes = {name: values[: self._size] for name, values in self.nodes.items()}
        keys, counts = np.concatenate(self._spikes, axis=1)
        keys, places = np.unique(keys, return_inverse=True)
        totals = np.bincount(places, counts, len(keys)).astype(np.int64)
        self.spikes = np.column_stack([*np.unravel_index(keys, self._spike_space), totals])

    def _grow(self) -> States:
        depths = self._depths[self._by_depth]
        states, top = self._starts[:0], int(depths.max(initial=-1))
        # `states` are those of the trajectories under way, one tick before depth `top`.
        while top >= 0:
            begun = len(self._carrier)
            due = int(np.searchsorted(-depths, _LONGEST_STRIDE - top)) - begun
            fitting = 4 * BATCH_VALUES // ((len(states) + due) * self._circuit.width)
            stride = min(max(fitting, 1), _LONGEST_STRIDE, top + 1)
            joining = self._by_depth[begun : np.searchsorted(-depths, stride - top)]
            states = np.concatenate([states, self._starts[joining]])
            traced = np.concatenate([states[:, None], self._runner.trace(states, None, stride)], axis=1)
            traced = traced.reshape(-1, self._circuit.width)
            hashes = hashed(traced)
            rows, first_rows = np.split(np.arange(len(states)) * (stride + 1), [len(self._latest)])
            for depth in range(top, top - stride, -1):
                starting = self._depths[joining] == depth
                rows = self._advance(
                    depth, traced, hashes, np.append(rows + 1, first_rows[starting]), joining[starting]
                )
            states, top = traced[rows], top - stride
        return states

    def _advance(self, depth: int, traced: States, hashes: NDArray[Any], rows: Integers, starts: Integers) -> Integers:
        """`rows` of `traced` are the states at this depth, with the new `starts` last. Returns the different ones."""
        older = len(self._latest)
        self._latest = np.append(self._latest, starts)
        self._carrier = np.append(self._carrier, np.arange(older, len(rows)))
        leader = _first_equal(traced, hashes, rows)
        kept = leader == np.arange(len(rows))
        if not depth or not kept.all():
            joined = np.flatnonzero(np.bincount(leader, minlength=len(rows))[leader] > (1 if depth else 0))
            self._join(depth, traced, rows, joined, leader[joined], older)
            self._latest, self._carrier = self._latest[kept], (np.cumsum(kept) - 1)[leader][self._carrier]
            rows = rows[kept]
        if depth:
            self._count_spikes(depth, traced[rows, : self._circuit.neurons] != 0)
        return rows

    def _join(self, depth: int, traced: States, rows: Integers, joined: Integers, leader: Integers, older: int) -> None:
        """Make a node for each group of trajectories. Those below `older` have a state before this one."""
        nodes, children = self.nodes, self._latest[joined]
        leaders, group = np.unique(leader, return_inverse=True)
        rivals = (joined != leader) & (joined < older)
        firsts, seconds = rows[leader[rivals]], rows[joined[rivals]]
        causes = merge_causes(self._circuit, traced[firsts - 1], traced[seconds - 1], traced[firsts])
        made = self._add(
            depth=depth,
            stimuli=np.bincount(group, nodes["stimuli"][children]),
            stimulus=least(group, nodes["stimulus"][children], len(leaders)),
            branches=np.bincount(group, joined < older),
            cause=least(group[rivals], causes, len(leaders)),
            domain=nodes["domain"][self._latest[leaders]],
        )
        nodes["parent"][children] = made[group]
        merges = made[group[rivals]]
        telling = np.flatnonzero(causes == nodes["cause"][merges])
        kinds = nodes["domain"][merges] * (causes.max(initial=0) + 1) + causes
        for pair in telling[np.unique(kinds[telling], return_index=True)[1]].tolist():
            kind = (int(nodes["domain"][merges[pair]]), int(causes[pair]))
            if kind not in self.examples:
                a, b = nodes["stimulus"][self._latest[[leader[rivals][pair], joined[rivals][pair]]]].tolist()
                self.examples[kind] = Example(
                    (a, b), depth, traced[[firsts[pair] - 1, seconds[pair] - 1, firsts[pair]]]
                )
        self._latest[leaders] = made

    def _add(self, **fields: Any) -> Integers:
        made = self._size + np.arange(len(fields["domain"]))
        for name, values in fields.items():
            self.nodes[name][made] = values
        self._size += len(made)
        return made

    def _count_spikes(self, depth: int, fired: NDArray[np.bool_]) -> None:
        if fired.any():
            firing = np.flatnonzero(np.asarray(fired.any(axis=1))[self._carrier])
            which, neurons = np.nonzero(fired[self._carrier[firing]])
            starts = self._by_depth[firing[which]]
            keys = np.ravel_multi_index(
                (self._domains[starts], self._depths[starts] - depth, neurons), self._spike_space
            )
            self._spikes.append(np.stack(np.unique(keys, return_counts=True)))


def hashed(states: States) -> NDArray[np.uint32]:
    """Equal for equal states. It only picks the candidates for an exact comparison."""
    return np.asarray(np.einsum("ij,j->i", states.view(np.uint32), _multipliers(states.shape[1])))


@cache
def _multipliers(width: int) -> NDArray[np.uint32]:
    return np.random.default_rng(0).integers(2**32, size=width, dtype=np.uint32) | np.uint32(1)


def _first_equal(states: States, hashes: NDArray[np.uint32], rows: Integers) -> Integers:
    """For each of these rows of `states`, the position of the first one that equals it."""
    leader = np.arange(len(rows))
    # With the position in the low half, a plain sort puts each hash's first row at the head of its run.
    keys = np.sort(hashes[rows].astype(np.uint64) << np.uint64(32) | leader.astype(np.uint64))
    while (repeated := np.append(False, np.diff(keys >> np.uint64(32)) == 0)).any():
        positions = keys.astype(np.uint32)
        heads = np.maximum.accumulate(np.where(repeated, 0, np.arange(len(keys))))
        later, first = positions[repeated], positions[heads[repeated]]
        equal = (states[rows[later]] == states[rows[first]]).all(axis=1)
        leader[later[equal]] = first[equal]
        keys = keys[repeated][~equal]
    return leader


def least(groups: Integers, values: Integers, count: int) -> Integers:
    """For each group, the least of its values, or NONE if it has none."""
    lowest = np.full(count, NONE)
    lowest[groups] = values
    np.minimum.at(lowest, groups, values)
    return lowest
