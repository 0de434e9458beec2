"""A circuit's cells in JSON.

The first release had two cells, and stored three columns: which of the two, its first parameter and its second. A
circuit of just those is still written so, because a stored experiment is known by this text.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reverbnet.models.integer import catalogue
from reverbnet.models.integer.group import Group

_FIRST_CELLS = (catalogue.INTEGER_LIF, catalogue.BINDING)
_FIRST_COLUMNS = ("binding", "threshold", "tau")


def to_json(groups: Sequence[Group]) -> dict[str, Any]:
    if all(group.definition in _FIRST_CELLS for group in groups):
        columns = np.zeros((3, sum(len(group.neurons) for group in groups)))
        for group in groups:
            columns[0, group.neurons] = _FIRST_CELLS.index(group.definition)
            columns[1:, group.neurons] = [group.parameters[name] for name in group.definition.defaults]
        return dict(zip(_FIRST_COLUMNS, [(columns[0] > 0).tolist(), *columns[1:].tolist()], strict=True))
    return {"cells": [_described(group) for group in groups]}


def from_json(stored: Mapping[str, Any]) -> tuple[Group, ...]:
    if "cells" in stored:
        return tuple(_restored(cells, stored["dt"]) for cells in stored["cells"])
    kinds, *columns = (np.array(stored[name], np.float64) for name in _FIRST_COLUMNS)
    return tuple(
        Group(cell, neurons, dict(zip(cell.defaults, np.array(columns)[:, neurons], strict=True)), stored["dt"])
        for kind, cell in enumerate(_FIRST_CELLS)
        if len(neurons := np.flatnonzero(kinds == kind))
    )


def _described(group: Group) -> dict[str, Any]:
    parameters = {
        name: [int(value) if value % 1 == 0 else value for value in values.tolist()]
        for name, values in group.parameters.items()
    }
    return {"type": group.definition.to_json(), "neurons": group.neurons.tolist(), "parameters": parameters}


def _restored(cells: Mapping[str, Any], dt: float) -> Group:
    definition = catalogue.from_json(cells["type"])
    parameters = {name: np.array(cells["parameters"][name], np.float64) for name in definition.defaults}
    return Group(definition, np.array(cells["neurons"], np.int64), parameters, dt)
