"""One step of every lane of a tile. Each lane keeps its own time, and may skip the ticks on which nothing arrives."""

from typing import Any

import numpy as np

from reverbnet.backends.compiled.jit import inlined
from reverbnet.backends.compiled.lanes import (
    Lanes,
    any_lane,
    convert,
    full,
    load,
    maximum,
    minimum,
    minus,
    plus,
    store,
    where,
)
from reverbnet.backends.compiled.layout import Tile, Wiring
from reverbnet.models.voltage import SUBLEVELS


@inlined
def step(wiring: Wiring, tile: Tile, skip: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Move each lane on by `skip` ticks: 0 or more, but not past its next event (an arrival or a trigger).

    Returns the ticks to the next event, 0 if there is none; and, as 1 or 0, whether a neuron has just fired and whether
    the lane has just reached a checkpoint.
    """
    clocks = tile.clocks
    never = full(clocks, -1)
    due = where(skip != 0, skip, never)
    # Taking 1 from a clock turns an idle 0 into `never`, so that a minimum passes it over.
    soonest_trigger = never
    for index in range(len(wiring.neurons)):
        neuron = wiring.neurons[index]
        fired, trigger = load(clocks, index), load(tile.triggers, index)
        heard = where(fired == due, never, due)  # deaf on the tick after firing
        if neuron.binding:
            fires = _bind(wiring.inputs, neuron, clocks, skip, heard, trigger == due)
        else:
            fires = _charge(wiring.inputs, neuron, wiring.powers[index], tile, skip, heard, trigger == due)
        store(clocks, index, where(fires, 1, minus(fired, skip)))
        trigger = minus(trigger, skip)
        store(tile.triggers, index, trigger)
        soonest_trigger = minimum(soonest_trigger, trigger - 1)
    soonest_arrival, firing, checkpoint = _conduct(wiring, clocks, skip)
    return minimum(soonest_arrival, soonest_trigger) + 1, firing, checkpoint


@inlined
def _conduct(wiring: Wiring, clocks: Any, skip: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Move the impulses along and launch new ones.

    A checkpoint is the firing of a neuron while no neuron before it has an impulse under way. The state alone decides
    this, and every cycle has one: the firing of its first active neuron.
    """
    soonest, firing, checkpoint = full(clocks, -1), full(clocks, 0), full(clocks, 0)
    for index in range(len(wiring.neurons)):
        neuron = wiring.neurons[index]
        fired = minimum(load(clocks, index), skip)
        firing = firing | fired
        checkpoint = where(soonest == -1, firing, checkpoint)
        for position in range(neuron.first_axon, neuron.stop_axon):
            axon = wiring.axons[np.uint64(position)]
            launched = where(fired != 0, axon.latency, fired)
            if axon.slots == 1:
                left = minus(load(clocks, axon.row), skip)
                left = where(left == 0, launched, left)
                store(clocks, axon.row, left)
                soonest = minimum(soonest, left - 1)
                continue
            for row in range(axon.row, axon.row + axon.slots):
                left = minus(load(clocks, row), skip)
                left, launched = where(fired != 0, launched, left), left
                store(clocks, row, left)
                soonest = minimum(soonest, left - 1)
    return soonest, firing, checkpoint


@inlined
def _bind(inputs: Any, neuron: Any, clocks: Any, skip: Lanes, heard: Lanes, triggered: Lanes) -> Lanes:
    first, slots = neuron.row, neuron.slots
    arrived = full(clocks, 0)
    for position in range(neuron.first_input, neuron.stop_input):
        line = inputs[np.uint64(position)]
        arrived = where(load(clocks, line.row) == heard, plus(arrived, line.impulses), arrived)

    # The held impulses make room for the new ones, one bit of their count at a time, and the neuron fires if that
    # pushes one out. The pass for bit 0 also ages them, and is mostly the only one.
    last, fresh = first + slots - 1, full(clocks, neuron.life)
    newer, moves = fresh, (arrived & 1) != 0
    fires = triggered | (arrived > slots) | (moves & (load(clocks, last) > skip))
    for row in range(first, last + 1):
        left = minus(load(clocks, row), skip)
        store(clocks, row, where(fires, 0, where(moves, newer, left)))
        newer = left
    shift = 2
    while shift <= slots and any_lane(where(fires, 0, arrived) >= shift):
        moves = (arrived & shift) != 0
        fires = fires | (moves & (load(clocks, last + 1 - shift) != 0))
        for row in range(last, first - 1, -1):
            newer = load(clocks, row - shift) if row - shift >= first else fresh
            store(clocks, row, where(fires, 0, where(moves, newer, load(clocks, row))))
        shift *= 2
    return fires


@inlined
def _charge(inputs: Any, neuron: Any, powers: Any, tile: Tile, skip: Lanes, heard: Lanes, fires: Lanes) -> Lanes:
    """`VoltageCode.decode` and `encode`, operation for operation."""
    to_rest = minus(load(tile.volts, neuron.row), convert(skip, np.uint32))
    i = load(tile.volts, neuron.row + 1)
    drive, reached = full(np.float64, 0), False
    for position in range(neuron.first_input, neuron.stop_input):
        line = inputs[np.uint64(position)]
        arrives = load(tile.clocks, line.row) == heard
        if any_lane(arrives):
            drive, reached = where(arrives, drive + line.millivolts, drive), True
    if reached:
        hit = drive > 0
        charged = hit & (to_rest != 0)
        n = where(charged, full(to_rest, neuron.life) - to_rest, 0)
        level = full(drive, neuron.v_thresh)
        bits = neuron.bits if any_lane(n >> neuron.fresh_bits != 0) else neuron.fresh_bits
        for bit in range(bits - 1, -1, -1):
            level = where(n & (1 << bit) != 0, level * powers[bit], level)
        voltage = where(charged, level * (convert(i, drive) * neuron.step + powers[0]) + drive, drive)
        fires = fires | (voltage >= neuron.v_thresh)

        n, level = full(n, 0), full(drive, neuron.v_thresh)
        for bit in range(neuron.fresh_bits - 1, -1, -1):
            above = level * powers[bit] > voltage
            level, n = where(above, level * powers[bit], level), where(above, n | (1 << bit), n)
        sublevel = minimum(maximum((voltage / level - powers[0]) / neuron.step, 0), SUBLEVELS - 1)
        to_rest, i = where(hit, minus(full(n, neuron.life), n), to_rest), where(hit, convert(sublevel, i), i)
    to_rest = where(fires, 0, to_rest)
    store(tile.volts, neuron.row, to_rest)
    store(tile.volts, neuron.row + 1, where(to_rest != 0, i, 0))
    return fires
