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
    slots, line = slice(circuit.neurons, circuit.line_columns[-1]), circuit.line_of_slot
    drive = np.zeros(triggered.shape)
    run, slot = np.nonzero(states[:, slots] == 1)
    np.add.at(drive, (run, circuit.post[line[slot]]), circuit.weight[line[slot]])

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

    left = np.maximum(states[:, slots] - 1, 0)
    newest = np.diff(line, prepend=-1) != 0
    launched = (after[:, circuit.pre[line]] != 0) & ~(circuit.single[line] & (left > 0))
    after[:, slots] = np.where(launched, np.where(newest, circuit.latency[line], np.roll(left, 1, axis=1)), left)
    return after
