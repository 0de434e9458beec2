"""The plain stepper: a circuit's rules on NumPy arrays, one tick after another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit, States, Triggers


def begin(circuit: Circuit, triggers: Triggers) -> tuple[States, Triggers]:
    """The states at the end of tick 0, on which nothing integrates, and the triggers counted from the next tick."""
    return step(circuit, circuit.at_rest(len(triggers)), triggers == 0, waiting=True), np.maximum(triggers - 1, -1)


def trace(circuit: Circuit, states: States | None, triggers: Triggers, ticks: int) -> States:
    """(runs, ticks, width): the state at the end of each tick, after `states` or, without any, from tick 0 on."""
    traced = np.empty((len(triggers), ticks, circuit.width), dtype=np.int32)
    now = circuit.at_rest(len(triggers)) if states is None else states
    for tick in range(ticks):
        now = traced[:, tick] = step(circuit, now, triggers == tick, waiting=states is None and tick == 0)
    return traced


def step(circuit: Circuit, states: States, triggered: NDArray[np.bool_], waiting: bool = False) -> States:
    """The states one tick later. `triggered` is (runs, neurons)."""
    slots, drive = slice(circuit.neurons, circuit.line_columns[-1]), drives(circuit, states)
    after = circuit.at_rest(len(states))
    for group in circuit.groups:
        neurons, rules, contents = group.neurons, group.rules, circuit.contents(states, group)
        inputs: dict[Any, Any] = {("constant", k): group.constants[name] for k, name in enumerate(rules.constants)}
        inputs |= {("state", k): contents[..., k] for k in range(len(rules.variables))}
        inputs |= {("drive", 0): drive[:, neurons], ("fired", 0): states[:, neurons]}
        inputs |= {("triggered", 0): triggered[:, neurons], ("waiting", 0): True}
        after[:, neurons], *variables = (rules.whole if waiting else rules.tick).evaluate(inputs)
        for k, values in enumerate(variables):
            owners = k < group.widths
            after[:, circuit.cell_columns[neurons[owners]] + k] = np.broadcast_to(values, contents.shape[:2])[:, owners]

    after[:, slots] = launched(circuit, np.maximum(states[:, slots] - 1, 0), circuit.fired(after))
    return after


def drives(circuit: Circuit, states: States) -> NDArray[np.float64]:
    """(runs, neurons): the sum of the weights that arrive on the next tick."""
    run, slot = np.nonzero(states[:, circuit.neurons : circuit.line_columns[-1]] == 1)
    line, size = circuit.line_of_slot[slot], len(states) * circuit.neurons
    sums = np.bincount(run * circuit.neurons + circuit.post[line], circuit.weight[line], size)
    return sums.reshape(-1, circuit.neurons).astype(np.float64)


def launched(circuit: Circuit, left: States, fired: NDArray[np.bool_]) -> States:
    """The lines' columns, with a new impulse on each line of these neurons that has room for one."""
    line = circuit.line_of_slot
    pushed = np.where(np.diff(line, prepend=-1) != 0, circuit.latency[line], np.roll(left, 1, axis=1))
    return np.where(fired[:, circuit.pre[line]] & ~(circuit.single[line] & (left > 0)), pushed, left).astype(np.int32)
