"""A circuit, laid out for the kernel.

A tile has `LANES` states side by side. Most of a state is in narrow rows, called clocks since most count down; the
rest is in wide ones. A record is one state packed into 32-bit words.

A line's impulses are in an axon. That is a clock for each impulse, or, where no tick is skipped and a line takes any
number, a history with a bit for each tick. Lines of one neuron that start alike stay alike, and then share an axon.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled import binding, generated, lif
from reverbnet.backends.compiled.cells import WIDE, Cells, Fitted, bit_lengths
from reverbnet.models.circuit import Circuit, States

Records = NDArray[np.uint32]  # (states, words)
Indices = NDArray[np.int64]

TUNED = {"binding": binding.fitted, "intlif": lif.fitted}  # by the key of a definition
_MOST_REACH = 64
CLOCK, SIGNED, WORD, NEWEST, OLDER = range(5)  # where a column is; the last two are impulses in a history


class Wiring(NamedTuple):
    """What the step reads."""

    skips: bool
    finds_rest: bool  # whether it tells on which tick a lane came to a fixed point
    groups: tuple[Cells, ...]
    inputs: Any  # records, by target: one for each place where an arrival can show
    axons: Any  # records of those that are clocks, by source
    histories: Any  # records of the others
    reach: int  # the ticks that a window may last, from its first event on
    headroom: int  # and in all, so that a clock set within it does not overflow


class Packing(NamedTuple):
    """What fills and reads a tile."""

    rows: Any  # records, for each clock: its place in a word, and its value if its neuron is triggered on tick 0
    bounds: Indices  # the clocks from `bounds[k]` up to `bounds[k + 1]` make word k; the wide rows are the other words
    wide: Any  # records, for each wide row
    columns: Any  # records, for each column of a state
    moving: int  # the clocks of the flags and the axons


def table(**columns: Any) -> Any:
    arrays = np.broadcast_arrays(*columns.values())
    kinds = [(name, "f8" if array.dtype.kind == "f" else "i8") for name, array in zip(columns, arrays, strict=True)]
    records = np.empty(len(arrays[0]), kinds)
    for name, array in zip(columns, arrays, strict=True):
        records[name] = array
    return records


def _spread(counts: Indices) -> tuple[Indices, Indices]:
    """For items that have so many parts each: each part's item, and its number within it."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


class Layout:
    """Triggers come before the tick `window`. Without `tuned`, every step is the one generated from its definition."""

    def __init__(self, circuit: Circuit, window: int, shared_axons: bool, tuned: bool = True) -> None:
        self.circuit = circuit
        fitters = [(tuned and TUNED.get(group.definition.key or "")) or generated.fitted for group in circuit.groups]
        self.skips = circuit.passive and all(
            fit is not generated.fitted or not group.widths.any()
            for fit, group in zip(fitters, circuit.groups, strict=True)
        )
        self._counted = circuit.single | self.skips  # for each line, whether its impulses are clocks
        slots = np.where(self._counted, np.diff(circuit.line_columns), 1)
        line, slot = _spread(np.where(circuit.weight != 0, slots, 0))
        order = np.argsort(circuit.post[line], kind="stable")
        line, slot = line[order], slot[order]
        self._first_input = np.searchsorted(circuit.post[line], np.arange(circuit.neurons + 1))
        weights = np.split(circuit.weight[line], self._first_input[1:-1])
        fitted = [
            fit(group, [weights[neuron] for neuron in group.neurons])
            for fit, group in zip(fitters, circuit.groups, strict=True)
        ]
        longest = max(circuit.latency[self._counted].max(initial=0), *(cells.longest for cells in fitted))
        fits_a_byte = longest + _MOST_REACH < 255 and window < 255
        self.clock: np.dtype[Any] = np.dtype(np.uint8 if fits_a_byte else np.uint16)
        self.fan_in = int(np.diff(self._first_input).max())

        self._columns = table(row=np.arange(circuit.width), kind=CLOCK, latency=0)
        flags = np.arange(circuit.neurons)
        self._clocks = [table(neuron=flags, bits=1, opening=1, column=flags)]
        self._wide = [table(neuron=flags[:0], opening=0, column=0)]
        axons, histories = self._place_axons(shared_axons)
        self._first_axon = np.searchsorted(axons["neuron"], np.arange(circuit.neurons + 1))
        groups = tuple(self._place_cells(index, cells) for index, cells in enumerate(fitted))
        heaviest = circuit.by_neuron([cells.heaviest for cells in fitted])[circuit.post[line]]
        # Watching wide rows too would cost more than it saves.
        finds_rest = set(fitters) == {generated.fitted} and not self.skips and not sum(map(len, self._wide))
        room = int(circuit.latency.min(initial=_MOST_REACH)), int(np.iinfo(self.clock).max - 1 - max(longest, 2))
        self.wiring = Wiring(
            self.skips, finds_rest, groups, self._inputs(line, slot, heaviest), axons, histories, *room
        )
        self.packing = self._packing()
        self.words = len(self.packing.bounds) - 1 + len(self.packing.wide)

    def records(self, states: States | None) -> Records:
        """No states give no records, which the kernel reads as rest."""
        rows, bounds, wide, columns, _ = self.packing
        if states is None or not len(states):
            return np.zeros((0, self.words), np.uint32)
        clocks = np.where(rows["column"] >= 0, states[:, rows["column"]], 0) & (1 << rows["bits"]) - 1
        in_history = np.flatnonzero(columns["kind"] >= NEWEST)
        run, place = np.nonzero(states[:, in_history])
        column = in_history[place]
        row, bit = np.divmod(columns["latency"][column] - states[run, column], 8 * self.clock.itemsize)
        np.bitwise_or.at(clocks, (run, columns["row"][column] + row), 1 << bit)
        packed = np.add.reduceat(clocks << rows["shift"], bounds[:-1], axis=1)
        return np.ascontiguousarray(np.hstack([packed, states[:, wide["column"]]]), np.uint32)

    def holds(self, states: States) -> bool:
        """Whether the lines that share an axon are surely alike in these states."""
        lines = slice(self.circuit.neurons, self.circuit.line_columns[-1])
        if len(self.wiring.histories):
            return False
        return np.array_equal(states[:, self.packing.rows["column"][self._columns["row"][lines]]], states[:, lines])

    def _place_axons(self, shared: bool) -> tuple[Any, Any]:
        circuit, counted, bits = self.circuit, self._counted, 8 * self.clock.itemsize
        slots = np.diff(circuit.line_columns)
        sort = np.where(counted, 2 * circuit.latency + (slots > 1), 0) if shared else np.arange(circuit.lines)
        _, line, axon = np.unique(circuit.pre << 32 | sort, return_index=True, return_inverse=True)
        latency = np.zeros(len(line), np.int64)
        np.maximum.at(latency, axon, circuit.latency)
        neuron, counted, column = circuit.pre[line], counted[line], circuit.line_columns[line]
        size = np.where(counted, slots[line], -(-latency // bits))
        if self.skips:  # an axon of one tick keeps the network alive while a neuron without lines has just fired
            lone = np.flatnonzero(np.bincount(neuron, minlength=circuit.neurons) == 0)
            neuron, column = np.append(neuron, lone), np.append(column, lone)
            latency, size, counted = (np.append(a, np.ones(len(lone), a.dtype)) for a in (latency, size, counted))
        row = circuit.neurons + np.cumsum(size) - size

        of, part = _spread(size)
        self._clocks.append(
            table(
                neuron=neuron[of],
                bits=np.where(counted[of], bit_lengths(latency)[of], np.minimum(latency[of] - part * bits, bits)),
                opening=np.where(counted, latency, 1)[of] * (part == 0),
                column=np.where(counted[of], column[of] + part, -1),
            )
        )
        of, part = _spread(slots)
        self._columns[circuit.neurons : circuit.line_columns[-1]] = table(
            row=row[axon[of]] + part * self._counted[of],
            kind=np.where(self._counted[of], CLOCK, np.where(part == 0, NEWEST, OLDER)),
            latency=circuit.latency[of],
        )
        axons = table(neuron=neuron, row=row, slots=size, latency=latency, mask=(2 << (latency - 1) % bits) - 1)
        return axons[counted][np.argsort(neuron[counted], kind="stable")], axons[~counted]

    def _place_cells(self, index: int, cells: Fitted) -> Cells:
        group, firsts = self.circuit.groups[index], {}
        variable = np.arange(cells.bits.shape[1])
        column = np.where(
            variable < group.widths[:, None], self.circuit.cell_columns[group.neurons, None] + variable, -1
        )
        each = table(
            neuron=np.repeat(group.neurons, len(variable)),
            bits=cells.bits.ravel(),
            opening=np.broadcast_to(cells.opening, column.shape).ravel(),
            column=column.ravel(),
        )
        signed = np.broadcast_to(cells.signed, column.shape).ravel()
        for name, placed, chosen in (
            ("row", self._clocks, (cells.bits > 0) & (cells.bits < WIDE)),
            ("wide_row", self._wide, cells.bits == WIDE),
        ):
            start, counts, own = sum(map(len, placed)), chosen.sum(axis=1), each[chosen.ravel()]
            firsts[name] = start + np.cumsum(counts) - counts
            kind = np.where(signed[chosen.ravel()], SIGNED, CLOCK) if name == "row" else WORD
            shown = own["column"] >= 0
            self._columns[own["column"][shown]] = table(row=start + np.arange(len(own)), kind=kind, latency=0)[shown]
            placed.append(table(**{field: own[field] for field in placed[0].dtype.names}))
        bounds = {"first_input": self._first_input[group.neurons], "stop_input": self._first_input[group.neurons + 1]}
        bounds |= {"first_axon": self._first_axon[group.neurons], "stop_axon": self._first_axon[group.neurons + 1]}
        return Cells(cells.kind, table(index=group.neurons, **bounds, **firsts, **cells.fields), cells.tables)

    def _inputs(self, line: Indices, slot: Indices, heaviest: Indices) -> Any:
        """An impulse arrives on the next tick if its row, masked, is `due`."""
        circuit, counted = self.circuit, self._counted[line]
        later, bit = np.divmod(circuit.latency[line] - 1, 8 * self.clock.itemsize)
        return table(
            row=self._columns["row"][circuit.line_columns[line]] + np.where(counted, slot, later),
            mask=np.where(counted, -1, 1 << bit),
            due=np.where(counted, 1, 1 << bit),
            weight=np.clip(circuit.weight[line], -heaviest, heaviest).astype(np.int64),
            real=circuit.weight[line],
        )

    def _packing(self) -> Packing:
        clocks, wide = np.concatenate(self._clocks), np.concatenate(self._wide)
        shifts, bounds, used = [], [], 32
        for row, bits in enumerate(clocks["bits"].tolist()):
            if used + bits > 32:
                bounds.append(row)
                used = 0
            shifts.append(used)
            used += bits
        audible = np.ones(self.circuit.neurons, bool)
        for group, cells in zip(self.circuit.groups, self.wiring.groups, strict=True):
            audible[group.neurons] = cells.kind.obeys_triggers
        opening = clocks["opening"] * audible[clocks["neuron"]] & (1 << clocks["bits"]) - 1
        rows = table(
            neuron=clocks["neuron"], bits=clocks["bits"], column=clocks["column"], shift=shifts, opening=opening
        )
        return Packing(rows, np.array([*bounds, len(rows)]), wide, self._columns, sum(map(len, self._clocks[:2])))
