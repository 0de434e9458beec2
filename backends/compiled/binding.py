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

    def age(self, neuron: Any, tile: Any, ticks: Lanes) -> None:
        _age(neuron, tile.clocks, ticks)

    def may_fire(self, inputs: Any, neuron: Any, tile: Any) -> Lanes:
        return _may_fill(inputs, neuron, tile.clocks)


@staged
def _bind(inputs: Any, neuron: Any, clocks: Any, now: Moment) -> Lanes:
    arrived = full(clocks, 0)
    for position in range(neuron.first_input, neuron.stop_input):
        line = inputs[position]
        arrived = plus(arrived, where(now.arrives(clocks, line, True), full(clocks, line.weight), 0))

    # The held impulses make room for the new ones, one bit of their count at a time, and the neuron fires if that
    # pushes out one that it still remembers.
    first, slots, fresh = neuron.row, neuron.slots, now.time + neuron.life
    pushed_out, shift = full(clocks, 0), 1
    while shift <= slots:
        stays = arrived & shift == 0
        if (isinstance(slots, int) and shift <= 2) or any_lane(~stays):  # straight code is cheaper than a wrong guess
            pushed_out = maximum(pushed_out, where(stays, 0, load(clocks, first + slots - shift)))
            for row in range(first + slots - 1, first + shift - 1, -1):
                store(clocks, row, maximum(load(clocks, row), where(stays, 0, load(clocks, row - shift))))
            for row in range(first, first + shift):
                store(clocks, row, maximum(load(clocks, row), where(stays, 0, fresh)))
        shift = shift * 2
    fires = now.triggered | (minus(pushed_out, now.time) | minus(arrived, slots) != 0)
    for row in range(first, first + slots):
        store(clocks, row, where(fires, 0, load(clocks, row)))
    return fires


@staged
def _age(neuron: Any, clocks: Any, ticks: Lanes) -> None:
    for row in range(neuron.row, neuron.row + neuron.slots):
        store(clocks, row, minus(load(clocks, row), ticks))


@staged
def _may_fill(inputs: Any, neuron: Any, clocks: Any) -> Lanes:
    impulses = full(clocks, 0)
    for row in range(neuron.row, neuron.row + neuron.slots):
        impulses = impulses + minimum(load(clocks, row), 1)
    for position in range(neuron.first_input, neuron.stop_input):
        line = inputs[position]
        impulses = plus(impulses, where(load(clocks, line.row) != 0, full(clocks, line.weight), 0))
    return impulses > neuron.slots
