"""What erased the difference between two states that have the same successor."""

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit, States


def merge_causes(circuit: Circuit, one: States, other: States, after: States) -> NDArray[np.int64]:
    """For each pair of states, the index of the first of `result.CAUSES` that applies.

    - firing: some neuron fires on this tick, which is the paper's test;
    - deaf tick: they differ in who has just fired, or in an impulse that arrives at such a neuron;
    - forgetting: a binding neuron's impulse expires, or a voltage reaches rest;
    - rounding: different voltages are encoded alike after an input;
    - equal input: different lines deliver the same sum.
    """
    causes = np.zeros(len(after), dtype=np.int64)
    silent = ~circuit.fired(after).any(axis=1)
    one, other = one[silent], other[silent]
    flags, lines, cells = np.split(one != other, circuit.line_columns[[0, -1]], axis=1)
    deaf_slots = circuit.fired(one)[:, np.repeat(circuit.post, np.diff(circuit.line_columns))]
    owner = np.repeat(np.arange(circuit.neurons), np.diff(circuit.cell_columns))
    timers = circuit.cell_columns[owner]
    expiring = circuit.binding[owner] | (one[:, timers] == 1) | (other[:, timers] == 1)
    tests = [flags.any(axis=1) | (lines & deaf_slots).any(axis=1), (cells & expiring).any(axis=1), cells.any(axis=1)]
    causes[silent] = np.select(tests, [1, 2, 3], 4)
    return causes
