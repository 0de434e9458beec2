"""The integer cells for the PyNN front end: what both simulators, and the reading of a description, share.

A step is what the simulators count: step k ends at time (k + 1) · dt, and is tick k of a circuit.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.model import CellModel, Columns, Family, Input, Variable
from reverbnet.models import cells, checks, limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.catalogue import definition_of
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Definition, each

NEVER = -1
_LAST_TICK = 2**31 - 1


def model_fields(pynn_type: Any, port: str | int = 0, shown: str = "shown") -> dict[str, Any]:
    """Those of a CellModel. The simulator has the recordables as `shown`0, `shown`1 and so on."""
    definition = definition_of(pynn_type)
    return {
        "pynn_type": pynn_type,
        "native": lambda parameters, dt: _native(definition, parameters, dt),
        "variables": {name: Variable(f"{shown}{k}") for k, name in enumerate(definition.recordable)},
        "inputs": dict.fromkeys(pynn_type.receptor_types, Input(port, definition.weights, plastic=False)),
        "check_state": definition.check_initial,
        "check_drive": None if definition.passive else partial(_check_drive, definition),
    }


def every_cell(model: Callable[[Any], CellModel]) -> tuple[Any, ...]:
    """The models of our cells, which a PyNN module offers by name, and the family that also has users' own."""
    return (
        *map(model, cells.CELL_TYPES),
        Family(pynn_type=IntegerCell, model_for=lambda celltype: model(type(celltype))),
    )


def numbered(definition: Definition, constants: Columns) -> Columns:
    """The constants as the simulators name them. A user's own names could be taken there."""
    return {f"constant{k}": constants[name] for k, name in enumerate(definition.constant_types)}


def latencies(parameters: Columns, dt: float) -> NDArray[np.int64]:
    return each(parameters["delay"], lambda value: limits.latency("delay of a SingleImpulseLine", value, dt, 1))


def _native(definition: Definition, parameters: Columns, dt: float) -> Columns:
    constants = definition.constants(parameters, dt)
    definition.check(constants, np.zeros((len(parameters["trigger"]), 2)))
    steps = {"trigger": each(parameters["trigger"], lambda time: _trigger_step(time, dt))}
    if not definition.passive:
        steps["onset"] = each(parameters["onset"], lambda time: checks.ticks("onset", time, dt, most=_LAST_TICK))
    return numbered(definition, constants) | steps


def _check_drive(definition: Definition, parameters: Columns, drive: NDArray[np.float64], dt: float) -> None:
    definition.check(definition.constants(parameters, dt), drive)


def _trigger_step(time: float, dt: float) -> int:
    if checks.number("trigger", time) < 0:
        return NEVER
    if not 1 <= (tick := int(grid.to_ticks(time, dt))) <= _LAST_TICK:
        allowed = f"a time from {dt:g} to {_LAST_TICK * dt:g} ms, or a negative one for never"
        raise ValidationError("trigger", f"expected {allowed}; got {time:g} ms")
    return tick - 1
