"""A circuit, laid out for the kernel.

Nearly all of a state is countdowns, called clocks here, in the narrowest type that holds them. A tile has `LANES`
states side by side; a record is one state packed into 64-bit words. Lines of one neuron, latency and kind hold the same
impulses as long as they start alike, and can then share one axon.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from reverbnet.backends.compiled.lanes import LANES
from reverbnet.models.circuit import Circuit, States

Records = NDArray[np.uint64]  # (states, words)

_COUNTS = ("first_input", "stop_input", "first_axon", "stop_axon", "row", "slots", "life", "bits", "fresh_bits")
_NEURON = np.dtype([(name, "i8") for name in ("binding", *_COUNTS)] + [(name, "f8") for name in ("v_thresh", "step")])
_INPUT = np.dtype([("row", "i4"), ("impulses", "i4"), ("millivolts", "f8")])
_AXON = np.dtype([("row", "i4"), ("slots", "i4"), ("latency", "i8")])


class Wiring(NamedTuple):
    neurons: Any  # records of _NEURON. `row` is in the clocks for a binding neuron, else in the volts
    inputs: Any  # records of _INPUT, by target: one for each slot of each line
    axons: Any  # records of _AXON, by source
    powers: NDArray[np.float64]  # (neurons, bits): VoltageCode.powers
    rows: NDArray[np.int64]  # for each column of a state, its row in the clocks, or ~row in the volts


class Tile(NamedTuple):
    clocks: NDArray[Any]  # (rows, LANES): who has just fired, then the axons, then the held impulses
    volts: NDArray[np.uint32]  # (2 × integer LIFs, LANES): ticks until rest, and i
    triggers: NDArray[Any]  # (neurons, LANES): ticks until the trigger, or 0
    words: NDArray[np.uint64]  # (words, LANES): the states, packed
    ticks: NDArray[np.uint32]  # (1, LANES): a duration for each lane, into or out of a run


class Layout:
    def __init__(self, circuit: Circuit, window: int, shared_axons: bool) -> None:
        self.circuit = circuit
        self._clock_columns = list(range(circuit.neurons))
        self._volt_columns: list[int] = []
        self._rows = np.arange(circuit.width)
        neurons = np.zeros(circuit.neurons, _NEURON)
        axons = self._place_axons(neurons, shared_axons)
        inputs = self._list_inputs(neurons)
        powers = self._place_cells(neurons)
        self.wiring = Wiring(neurons, inputs, axons, powers, self._rows)
        largest = max(window, circuit.latency.max(initial=0), circuit.memory.max() + 1, neurons["slots"].max() + 1)
        self._clock = np.dtype(np.uint8 if largest < 255 else np.uint16)  # the largest value stands for "never"
        self._clock_words = math.ceil(len(self._clock_columns) * self._clock.itemsize / 8)
        self.words = self._clock_words + len(self._volt_columns) // 2

    def tile(self) -> Tile:
        return Tile(
            _aligned(len(self._clock_columns), self._clock),
            _aligned(len(self._volt_columns), np.uint32),
            _aligned(self.circuit.neurons, self._clock),
            _aligned(self.words, np.uint64),
            _aligned(1, np.uint32),
        )

    def records(self, states: States | None) -> Records:
        """No states give no records, which the kernel reads as rest."""
        records = np.zeros((0 if states is None else len(states), self.words), dtype=np.uint64)
        if states is not None:
            records.view(self._clock)[:, : len(self._clock_columns)] = states[:, self._clock_columns]
            records.view(np.uint32)[:, 2 * self._clock_words :] = states[:, self._volt_columns]
        return records

    def _place_axons(self, neurons: Any, shared: bool) -> Any:
        circuit = self.circuit
        axons: list[tuple[int, int, int]] = []
        bounds = np.searchsorted(circuit.pre, np.arange(circuit.neurons + 1))
        for index, neuron in enumerate(neurons):
            neuron["first_axon"], row_of = len(axons), {}
            for line in range(bounds[index], bounds[index + 1]):
                columns = range(*circuit.line_columns[line : line + 2])
                axon = (circuit.latency[line], len(columns)) if shared else line
                if axon not in row_of:
                    row_of[axon] = len(self._clock_columns)
                    axons.append((row_of[axon], len(columns), circuit.latency[line]))
                    self._clock_columns += columns
                self._rows[columns.start : columns.stop] = range(row_of[axon], row_of[axon] + len(columns))
            if not row_of:  # an axon of one tick keeps the network alive while this neuron has just fired
                axons.append((len(self._clock_columns), 1, 1))
                self._clock_columns.append(index)
            neuron["stop_axon"] = len(axons)
        return np.array(axons, _AXON)

    def _list_inputs(self, neurons: Any) -> Any:
        circuit = self.circuit
        line_of_slot = np.repeat(np.arange(circuit.lines), np.diff(circuit.line_columns))
        slots = np.argsort(circuit.post[line_of_slot], kind="stable")
        targets, weights = circuit.post[line_of_slot[slots]], circuit.weight[line_of_slot[slots]]
        inputs = np.zeros(len(slots), _INPUT)
        inputs["row"] = self._rows[circuit.neurons + slots]
        inputs["impulses"] = np.minimum(weights, circuit.threshold[targets])
        inputs["millivolts"] = weights
        bounds = np.searchsorted(targets, np.arange(circuit.neurons + 1))
        neurons["first_input"], neurons["stop_input"] = bounds[:-1], bounds[1:]
        return inputs

    def _place_cells(self, neurons: Any) -> NDArray[np.float64]:
        circuit, powers = self.circuit, np.zeros((self.circuit.neurons, 32))
        neurons["binding"] = circuit.binding
        for index, neuron in enumerate(neurons):
            start, stop = circuit.cell_columns[index : index + 2]
            placed = self._clock_columns if neuron["binding"] else self._volt_columns
            neuron["row"], rows = len(placed), np.arange(len(placed), len(placed) + stop - start)
            placed += range(start, stop)
            self._rows[start:stop] = rows if neuron["binding"] else ~rows
            if neuron["binding"]:
                neuron["slots"], neuron["life"] = stop - start, circuit.memory[index] + 1
                continue
            code = circuit.code(index)
            powers[index, : len(code.powers)] = code.powers
            neuron["life"], neuron["bits"] = code.rest, len(code.powers)
            neuron["v_thresh"], neuron["step"] = code.v_thresh, code.step
            # After an impulse the voltage is at least its weight, which leaves the high bits of n clear.
            weakest = circuit.weight[(circuit.post == index) & (circuit.weight > 0)].min(initial=np.inf)
            neuron["fresh_bits"] = np.count_nonzero(code.v_thresh * np.array(code.powers) > weakest)
        return powers


def _aligned(rows: int, dtype: DTypeLike) -> NDArray[Any]:
    """(rows, LANES) zeros that start on a cache line."""
    size = rows * LANES * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, dtype=np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(rows, LANES)
