"""The binding neuron's hand-tuned step, which can skip ticks. Its slots are clocks, the newest and greatest first."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reverbnet.backends.compiled.cells import Cell, Cells, Fitted, Moment, Weights, bit_lengths
from reverbnet.backends.compiled.lanes import Lanes, any_lane, load, maximum, minimum, minus, plus, store, where
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.values import full
from reverbnet.models.integer.group import Group


def fitted(group: Group, weights: Weights) -> Fitted:
    slots, life = group.widths, group.constants["memory"] + 1
    bits = np.where(np.arange(slots.max()) < slots[:, None], bit_lengths(life)[:, None], 0)
    longest = int(max(life.max(), slots.max() + 1))
    return Fitted(Binding(), bits, {"slots": slots, "life": life}, longest=longest, heaviest=slots + 1)


@dataclass(frozen=True)
class Binding(Cell):
    foresees = True

    def step(self, cells: Cells, inputs: Any, neuron: Any, tile: Any, now: Moment) -> Lanes:
        return _bind(inputs, neuron, tile.clocks, now)

    def may_fire(self, inputs: Any, neuron: Any, tile: Any) -> Lanes:
        return _may_fill(inputs, neuron, tile.clocks)


@staged
def _bind(inputs: Any, neuron: Any, clocks: Any, now: Moment) -> Lanes:
    arrived = full(clocks, 0)
    for position in range(neuron.first_input, neuron.stop_input):
        line = inputs[position]
        arrived = plus(arrived, where(now.arrives(clocks, line, True), full(clocks, line.weight), 0))

    # The held impulses make room for the new ones, one bit of their count at a time, and the neuron fires if that
    # pushes one out. The pass for bit 0 also ages them.
    first, slots, fresh = neuron.row, neuron.slots, full(clocks, neuron.life)
    newer, moves = fresh, arrived & 1 != 0
    for row in range(first, first + slots):
        left = minus(load(clocks, row), now.skip)
        store(clocks, row, maximum(left, where(moves, newer, 0)))
        newer = left
    pushed_out = where(moves, newer, 0) | minus(arrived, slots)
    shift = 2
    while shift <= slots:
        moves = arrived & shift != 0
        if (isinstance(slots, int) and shift == 2) or any_lane(moves):  # straight code is cheaper than a wrong guess
            pushed_out = pushed_out | where(moves, load(clocks, first + slots - shift), 0)
            for row in range(first + slots - 1, first + shift - 1, -1):
                store(clocks, row, maximum(load(clocks, row), where(moves, load(clocks, row - shift), 0)))
            for row in range(first, first + shift):
                store(clocks, row, maximum(load(clocks, row), where(moves, fresh, 0)))
        shift = shift * 2
    fires = now.triggered | (pushed_out != 0)
    for row in range(first, first + slots):
        store(clocks, row, where(fires, 0, load(clocks, row)))
    return fires


@staged
def _may_fill(inputs: Any, neuron: Any, clocks: Any) -> Lanes:
    impulses = full(clocks, 0)
    for row in range(neuron.row, neuron.row + neuron.slots):
        impulses = impulses + minimum(load(clocks, row), 1)
    for position in range(neuron.first_input, neuron.stop_input):
        line = inputs[position]
        impulses = plus(impulses, where(load(clocks, line.row) != 0, full(clocks, line.weight), 0))
    return impulses > neuron.slots
