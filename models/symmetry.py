"""Renamings of the neurons that leave a circuit as it is.

The search colours each neuron by its surroundings, and singles out one neuron after another until the colours force a
renaming (McKay 1981, Practical graph isomorphism). Colours are hashes and only guide it: every renaming that it
returns has been checked exactly. Its effort is bounded, so in a huge regular circuit it may miss one.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models.circuit import Circuit, States

Permutation = NDArray[np.int64]  # neuron j becomes neuron permutation[j]
Colours = NDArray[np.uint64]

_EFFORT = 40_000_000  # visits to a line, about a second
_EFFORT_OF_A_ROUND = 3000


class Symmetry:
    """Renames the states of one circuit, and finds the renaming between two of them."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self._line_kinds = _kinds(circuit.latency, circuit.weight, circuit.single)
        self._cell_kinds = circuit.alike
        self._starts = np.concatenate([np.arange(circuit.neurons), circuit.line_columns[:-1], circuit.cell_columns])
        self._effort = _EFFORT

    @property
    def trivial(self) -> bool:
        """Whether every neuron can be told from every other by its surroundings alone."""
        return len(np.unique(self._colours)) == self.circuit.neurons

    def columns(self, permutation: Permutation) -> NDArray[np.int64]:
        """`states[..., columns]` are the states after this renaming, which must leave the circuit as it is."""
        circuit, former = self.circuit, np.argsort(permutation)
        lines = np.empty(circuit.lines, dtype=np.int64)
        lines[np.argsort(self._line_keys(np.arange(circuit.neurons)), kind="stable")] = np.argsort(
            self._line_keys(permutation), kind="stable"
        )
        parts = np.concatenate([former, circuit.neurons + lines, circuit.neurons + circuit.lines + former])
        return self._spread(self._starts[parts] - self._starts[:-1]) + np.arange(circuit.width)

    def signatures(self, states: States) -> Colours:
        """For each state, a number that no renaming changes."""
        return np.asarray(_mixed(states.astype(np.uint64) + self._column_colours).sum(axis=-1))

    def renaming(self, state: States, other: States) -> Permutation | None:
        """A symmetry of the circuit that turns one state into the other."""
        self._effort = _EFFORT
        with suppress(_Exhausted):
            return self._search(self._painted(state), self._painted(other), (state, other))
        return None

    @cached_property
    def _colours(self) -> Colours:
        with suppress(_Exhausted):
            return self._refined(_mixed(self._cell_kinds), _mixed(self._line_kinds))
        return _mixed(self._cell_kinds)

    @cached_property
    def _column_colours(self) -> Colours:
        cells, circuit = self._colours, self.circuit
        lines = _mixed(_mixed(self._line_kinds) + cells[circuit.pre]) + cells[circuit.post]
        slots = np.arange(circuit.width) - self._spread(self._starts[:-1])
        return _mixed(self._spread(np.concatenate([cells, lines, _mixed(cells)])) + slots.astype(np.uint64))

    def _spread(self, of_parts: NDArray[np.generic]) -> NDArray:
        """From a value for each flag, line and cell to one for each column."""
        return np.repeat(of_parts, np.diff(self._starts))

    def _painted(self, state: States) -> tuple[Colours, Colours]:
        sums = np.cumsum(np.append(np.uint64(0), _mixed(state.astype(np.uint64) + self._column_colours)))
        neurons, lines = self.circuit.neurons, self.circuit.lines
        flags, contents, cells = np.split(np.diff(sums[self._starts]), [neurons, neurons + lines])
        return self._refined(flags + cells, contents), contents

    def _line_keys(self, permutation: Permutation) -> NDArray[np.int64]:
        circuit = self.circuit
        return (
            permutation[circuit.pre] * circuit.neurons + permutation[circuit.post]
        ) * circuit.lines + self._line_kinds

    def _refined(self, colours: Colours, lines: Colours) -> Colours:
        pre, post, count = self.circuit.pre, self.circuit.post, 0
        while count < (count := len(np.unique(colours))) < len(colours):
            self._spend()
            around = _mixed(colours)
            np.add.at(around, post, _mixed(colours[pre] + lines))
            np.add.at(around, pre, _mixed(colours[post] - lines))
            colours = around
        return colours

    def _singled_out(self, painted: tuple[Colours, Colours], neuron: int) -> tuple[Colours, Colours]:
        colours, lines = painted
        return self._refined(_mixed(colours + (np.arange(len(colours)) == neuron)), lines), lines

    def _search(
        self,
        ours: tuple[Colours, Colours],
        theirs: tuple[Colours, Colours],
        states: tuple[States, States],
    ) -> Permutation | None:
        untried = [(ours, theirs, -1, -1)]
        while untried:
            ours, theirs, neuron, image = untried.pop()
            if neuron >= 0:
                ours, theirs = self._singled_out(ours, neuron), self._singled_out(theirs, image)
            guess = np.empty(self.circuit.neurons, dtype=np.int64)
            guess[np.argsort(ours[0], kind="stable")] = np.argsort(theirs[0], kind="stable")
            if not np.array_equal(theirs[0][guess], ours[0]):
                continue
            if self._fits(guess, states):
                return guess
            for neuron in _alike(ours[0])[:1]:
                untried += [
                    (ours, theirs, neuron, image) for image in np.flatnonzero(theirs[0] == ours[0][neuron])[::-1]
                ]
        return None

    def _fits(self, permutation: Permutation, states: tuple[States, States]) -> bool:
        self._spend()
        keys = self._line_keys(np.arange(len(permutation)))
        return (
            np.array_equal(self._cell_kinds[permutation], self._cell_kinds)
            and np.array_equal(np.sort(self._line_keys(permutation)), np.sort(keys))
            and np.array_equal(states[0][self.columns(permutation)], states[1])
        )

    def _spend(self) -> None:
        self._effort -= self.circuit.lines + _EFFORT_OF_A_ROUND
        if self._effort < 0:
            raise _Exhausted


class _Exhausted(Exception):
    """The search has used up its effort."""


def _alike(colours: Colours) -> NDArray[np.int64]:
    """The first neuron that shares its colour, and those that it shares it with."""
    _, classes, sizes = np.unique(colours, return_inverse=True, return_counts=True)
    shared = np.flatnonzero(sizes[classes] > 1)
    return shared[colours[shared] == colours[shared[:1]]]


def _kinds(*properties: ArrayLike) -> NDArray[np.int64]:
    """Equal numbers, counted from 0, for the items that agree in every property."""
    kinds = np.zeros(np.shape(properties[0]), dtype=np.int64)
    for values in properties:
        distinct, ranks = np.unique(values, return_inverse=True)
        if len(distinct) > 1:
            kinds = np.unique(kinds * len(distinct) + ranks, return_inverse=True)[1]
    return kinds


def _mixed(values: NDArray[np.integer]) -> Colours:
    """SplitMix64's finaliser."""
    mixed = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return mixed ^ mixed >> np.uint64(31)
