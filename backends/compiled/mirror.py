"""Answering stimuli from their mirror images, under a symmetry of the network that swaps neurons in pairs.

The count is cut into units, in which the low neurons count and the high ones stand still. A low neuron *crosses* if its
partner is high. For given ticks of those, the stimuli of a unit make a slice whose mirror images are a slice of one
other unit. If that comes later, the answers wait for it. Whatever has not arrived when a unit starts is computed.
"""

import math
import threading
from collections import defaultdict
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled.boxes import Box, runs_of
from reverbnet.backends.compiled.kernel import Kernel
from reverbnet.backends.compiled.native import stage
from reverbnet.backends.compiled.search import Search
from reverbnet.backends.compiled.stages import Integers
from reverbnet.models.circuit import Circuit
from reverbnet.models.settled import UNSETTLED
from reverbnet.models.symmetry import Permutation, Symmetry

LEAST_SLICE = 2**11  # stimuli; to hand on fewer costs more than to compute them
WAITING_BYTES = 2**27
_STRETCH = 4  # how many times the wanted batch a unit may be
_MOST_TRIES = 32


class _Slice(NamedTuple):
    row: int  # in the unit that it waits for
    answers: NDArray[np.integer[Any]]  # (2, stimuli): the regimes and relaxations of its mirror images, in their order


class Mirror:
    def __init__(self, kernel: Kernel, choices: Box, partners: Permutation, low: int) -> None:
        self._kernel, self._columns = kernel, Symmetry(kernel.circuit).columns(partners)
        lengths = np.array([len(ticks) for ticks in choices])
        strides = np.cumprod([1, *lengths[:-1]])
        self.unit = int(strides[low])
        counting = [neuron for neuron in range(low) if lengths[neuron] > 1]
        self._crossing = [neuron for neuron in counting if partners[neuron] >= low]
        self._staying = [neuron for neuron in counting if partners[neuron] < low]
        self._lengths, self._strides, self._partners = lengths, strides, partners
        self._row_digits = _digits(lengths[self._crossing])
        self._row_places = strides[self._crossing] @ self._row_digits
        places = _digits(lengths[self._staying])
        self._places, self._image_places = strides[self._staying] @ places, strides[partners[self._staying]] @ places
        self._lock = threading.Lock()
        self._waiting: dict[int, list[_Slice]] = defaultdict(list)  # by the first stimulus of their unit
        self._bytes = self._latest = 0
        self._images = np.array([UNSETTLED, 0], np.int32)  # each regime's mirror image, from UNSETTLED on

    @classmethod
    def found(cls, kernel: Kernel, choices: Box, wanted: int) -> Self | None:
        lengths = [len(ticks) for ticks in choices]
        if math.prod(lengths) < 4 * LEAST_SLICE or (partners := _swap(kernel.circuit, choices)) is None:
            return None
        for low in range(np.flatnonzero(partners != np.arange(len(partners)))[-1], 0, -1):
            staying = math.prod(lengths[neuron] for neuron in range(low) if partners[neuron] < low)
            if math.prod(lengths[:low]) <= _STRETCH * wanted and staying >= LEAST_SLICE:
                return cls(kernel, choices, partners, low)
        return None

    def settle(self, search: Search, first: int, box: Box, limit: int, out: Integers) -> None:
        """The unit that begins with this stimulus. `out` gets a row of regimes and one of relaxations."""
        with self._lock:
            self._latest, arrived = max(self._latest, first), self._waiting.pop(first, [])
            self._bytes -= sum(piece.answers.nbytes for piece in arrived)
        regime, relaxation = out
        known = np.array([piece.row for piece in arrived], np.int64)
        if arrived:
            answers = np.stack([piece.answers for piece in arrived], axis=1)[:, None]
            source = (answers[0], answers[1], self._mirrored(search))
            _place(*source, self._row_places[known], self._image_places, regime, relaxation)
        if len(rows := np.delete(np.arange(len(self._row_places)), known)):
            digits = zip(self._crossing, self._row_digits[:, rows], strict=True)
            listed = {neuron: box[neuron].start + digit for neuron, digit in digits}
            found = search.settle(runs_of(search.layout, box, self._staying, listed), limit)
            ends, ticks = (part.reshape(len(box[self._staying[-1]]), len(rows), -1) for part in found)
            same = np.arange(UNSETTLED, len(self._kernel.regimes) + 1, dtype=np.int32)
            _place(ends, ticks, same, self._row_places[rows], self._places, regime, relaxation)
            self._hand_on(first, rows, ends, ticks)

    def _hand_on(self, first: int, rows: NDArray[np.intp], ends: Integers, ticks: Integers) -> None:
        image_strides = self._strides[self._partners]
        corner = int(first // self._strides % self._lengths @ image_strides)
        units = corner // self.unit * self.unit + image_strides[self._crossing] @ self._row_digits[:, rows]
        row = int(np.searchsorted(self._row_places, corner % self.unit))
        kind: Any = np.int16 if max(len(self._kernel.regimes), ticks.max()) < 2**15 else np.int32
        with self._lock:
            if self._bytes > WAITING_BYTES:  # other processes may have done the units that these wait for
                for unit in [unit for unit in self._waiting if unit < first]:
                    self._bytes -= sum(piece.answers.nbytes for piece in self._waiting.pop(unit))
            for place, unit in enumerate(units.tolist()):
                if unit > self._latest and self._bytes <= WAITING_BYTES:
                    answers = np.array([ends[:, place], ticks[:, place]], kind).reshape(2, -1)
                    self._waiting[unit].append(_Slice(row, answers))
                    self._bytes += answers.nbytes

    def _mirrored(self, search: Search) -> Integers:
        regimes, images = self._kernel.regimes, self._images
        if new := range(len(images) - 1, len(regimes) + 1):
            on_cycle = search.layout.records(regimes.states(new)[:, self._columns])
            self._images = images = np.append(images, regimes.identify(search.workspace, on_cycle)[0]).astype(np.int32)
        return images


@stage
def _place(ends: Any, ticks: Any, numbers: Any, rows: Any, places: Any, regime: Integers, relaxation: Integers) -> None:
    """From (parts, rows, stimuli of a part) to the order of the count."""
    for part in range(len(ends)):
        for within in range(ends.shape[2]):
            place = places[part * ends.shape[2] + within]
            for row in range(len(rows)):
                regime[place + rows[row]] = numbers[ends[part, row, within] - UNSETTLED]
                relaxation[place + rows[row]] = ticks[part, row, within]


def _digits(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """(digits, numbers), the first digit fastest."""
    return np.indices(lengths[::-1].tolist()).reshape(len(lengths), int(lengths.prod()))[::-1]


def _swap(circuit: Circuit, choices: Box) -> Permutation | None:
    """A symmetry that is its own inverse, keeps each neuron's choices, and moves as high a neuron as can be found."""
    symmetry, neurons = Symmetry(circuit), np.arange(circuit.neurons)
    if symmetry.trivial:
        return None
    marked = circuit.at_rest(circuit.neurons)
    marked[:, neurons] = [3 * choices.index(ticks) for ticks in choices]
    marked[neurons, neurons] += 1
    signatures = symmetry.signatures(marked)
    pairs = [(high, low) for high in neurons[::-1] for low in range(high) if signatures[high] == signatures[low]]
    for high, low in pairs[:_MOST_TRIES]:
        one, other = marked[high].copy(), marked[low].copy()
        one[low] += 2
        other[high] += 2
        if (swap := symmetry.renaming(one, other)) is not None:
            powers = [swap]
            while not np.array_equal(powers[-1], neurons):
                powers.append(swap[powers[-1]])
            return powers[len(powers) // 2 - 1]
    return None
