"""What erased the difference between two states that have the same successor."""

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit, States
from reverbnet.models.integer import stepper


def merge_causes(circuit: Circuit, one: States, other: States, after: States) -> NDArray[np.int64]:
    """For each pair of states, the index of the first of `result.CAUSES` that applies.

    - firing: some neuron fires on this tick, which is the paper's test;
    - deaf tick: they differ in whether a neuron with a deaf tick has just fired, or in what then arrives at it;
    - forgetting: a countdown ends, as when an impulse expires or a voltage reaches rest; or, in a cell that is not
      passive, a variable that differed becomes 0, or a difference of input or of its own last spike leaves no trace;
    - rounding: different values of a variable give the same one;
    - equal input: different lines deliver the same sum.
    """
    causes = np.zeros(len(after), dtype=np.int64)
    silent = ~circuit.fired(after).any(axis=1)
    one, other, after = one[silent], other[silent], after[silent]
    flags, lines, cells = np.split(one != other, circuit.line_columns[[0, -1]], axis=1)
    deaf_slots = (circuit.fired(one) & circuit.deaf)[:, circuit.post[circuit.line_of_slot]]
    deaf = (flags & circuit.deaf).any(axis=1) | (lines & deaf_slots).any(axis=1)
    forgetting = np.zeros(len(after), bool)
    for group in circuit.groups:
        first, second = circuit.contents(one, group), circuit.contents(other, group)
        if group.definition.passive:
            ending = ((first == 1) | (second == 1)) & np.array([v.countdown for v in group.rules.variables], bool)
            forgetting |= (ending.any(axis=2) & (first != second).any(axis=2)).any(axis=1)
        else:
            unequal = (stepper.drives(circuit, one) != stepper.drives(circuit, other))[:, group.neurons]
            unequal |= flags[:, group.neurons] & group.rules.tick.reads("fired")
            cleared = ((first != second) & (circuit.contents(after, group) == 0)).any(axis=2)
            forgetting |= (cleared | (unequal & (first == second).all(axis=2))).any(axis=1)
    causes[silent] = np.select([deaf, forgetting, cells.any(axis=1)], [1, 2, 3], 4)
    return causes
