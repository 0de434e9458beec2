"""The parameters that every circuit has: its cells', of all neurons or one, and its lines', of all or one."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from reverbnet.models import checks
from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.scans.grid import Values

OF_LINES = ("weight", "delay")
SCALES = ("weight_scale", "delay_scale")
_NAME = re.compile(r"(\w+)(?:\[(.*)\])?", re.DOTALL)


class UnknownName(ValidationError):
    """No value could mend it."""


def edited(circuit: Circuit, values: Values, others: Sequence[str] = ()) -> Circuit:
    """A value for all comes first, then one for a part, and last a scale. `others` are names for the error to offer."""
    for name in sorted(values, key=lambda name: (name in SCALES, "[" in name)):
        parameter, part = found.groups() if (found := _NAME.fullmatch(name)) else (name, None)
        of_cells = [key for group in circuit.groups for key in group.parameters]
        if parameter in of_cells:
            neurons = None if part is None else [_neuron(circuit, name, part)]
            circuit = _with_parameter(circuit, parameter, values[name], neurons)
        elif parameter in OF_LINES:
            circuit = _with_lines(
                circuit, parameter, values[name], slice(None) if part is None else _lines(circuit, name, part)
            )
        elif name in SCALES:
            circuit = _scaled(circuit, name, checks.number(name, values[name]))
        else:
            known = dict.fromkeys([*of_cells, *OF_LINES, *SCALES, *others])
            one = f"{of_cells[0]}[NEURON], " if of_cells else ""
            raise UnknownName(
                "vary", f"expected {', '.join(known)}, {one}weight[PRE,POST] or delay[PRE,POST]; got {name!r}"
            )
    return circuit


def _with_parameter(circuit: Circuit, name: str, value: Any, neurons: list[int] | None) -> Circuit:
    for group in circuit.groups:
        if name in group.parameters and (neurons is None or neurons[0] in group.neurons):
            group.definition.parameter(name, value, circuit.dt)
    return circuit.with_parameter(name, value, neurons)


def _with_lines(circuit: Circuit, name: str, value: Any, lines: Any) -> Circuit:
    if name == "weight":
        column, number = "weight", checks.number(name, value)
        for group in np.unique(circuit.group_of[circuit.post[lines]]):
            circuit.groups[group].definition.weight(name, value)
    else:
        column, number = "latency", checks.ticks(name, value, circuit.dt)
    changed = getattr(circuit, column).astype(np.float64)
    changed[lines] = number
    return circuit.with_lines(**{column: changed})


def _scaled(circuit: Circuit, name: str, scale: float) -> Circuit:
    """Delays, and the weights of a cell that takes whole ones, are rounded to the nearest, and halves to even."""
    if name == "delay_scale":
        return circuit.with_lines(latency=np.rint(circuit.latency * checks.positive(name, scale)))
    whole = circuit.by_neuron([group.definition.whole_weights for group in circuit.groups], bool)
    weights = circuit.weight * scale
    return circuit.with_lines(weight=np.where(whole[circuit.post], np.rint(weights), weights) + 0.0)


def _neuron(circuit: Circuit, name: str, text: str) -> int:
    if (neuron := _found(circuit, text)) is None:
        named = f", or a name such as {circuit.names[0]}" if circuit.names else ""
        raise UnknownName(name, f"expected a neuron from 0 to {circuit.neurons - 1}{named}; got {text!r}")
    return neuron


def _lines(circuit: Circuit, name: str, text: str) -> Any:
    for comma in re.finditer(",", text):  # a neuron's name may hold one too
        pre, post = _found(circuit, text[: comma.start()]), _found(circuit, text[comma.end() :])
        if pre is not None and post is not None:
            if (lines := (circuit.pre == pre) & (circuit.post == post)).any():
                return lines
            raise UnknownName(name, f"no line leads from {circuit.name(pre)} to {circuit.name(post)}")
    raise UnknownName(name, f"expected the two neurons of a line, as in [0,1]; got [{text}]")


def _found(circuit: Circuit, text: str) -> int | None:
    text = text.strip()
    if circuit.names and text in circuit.names:
        return circuit.names.index(text)
    return int(text) if re.fullmatch("[0-9]{1,9}", text) and int(text) < circuit.neurons else None
