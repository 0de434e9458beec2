"""Finding a cell's definition: by its key, by its class, or from what a result has stored."""

import json
from functools import cache, lru_cache
from typing import Any

from reverbnet.models import checks
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.models.integer.binding import BINDING
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.lif import INTEGER_LIF
from reverbnet.models.integer.loihi import LOIHI
from reverbnet.models.integer.rules import Rules
from reverbnet.models.integer.silent import SILENT
from reverbnet.models.integer.threshold import THRESHOLD
from reverbnet.models.integer.tree import Tree

BUILT_IN = {definition.name: definition for definition in (BINDING, INTEGER_LIF, LOIHI, THRESHOLD)}
_RULES = ("integrate", "fires", "reset", "state")


def definition_of(cell: Any) -> Definition:
    """Of a key such as "loihi", or of a class derived from IntegerCell."""
    if isinstance(cell, Definition):
        return cell
    if isinstance(cell, type) and issubclass(cell, IntegerCell):
        return vars(cell).get("_definition") or _of_class(cell)  # type: ignore[arg-type]
    if isinstance(cell, IntegerCell):
        raise ValidationError("cell", f"expected the class {type(cell).__name__} itself, and its parameters apart")
    return BUILT_IN[checks.one_of("cell", cell, BUILT_IN)]


@cache
def _of_class(cell: Any) -> Definition:
    for ours in BUILT_IN.values():
        if cell is ours.cell:
            return ours
        if issubclass(cell, ours.cell) and ours.passive:
            if any(getattr(cell, name) is not getattr(ours.cell, name) for name in _RULES):
                problem = f"the rules of {ours.cell.__name__} cannot be changed; derive from IntegerCell"
                raise ValidationError(cell.__name__, problem)
            return ours
    if cell.fires is IntegerCell.fires:
        raise ValidationError(cell.__name__, "expected a rule `fires(cell)`, which returns whether the cell fires")
    for name in ("default_parameters", "parameter_ranges", "state"):
        if not isinstance(getattr(cell, name), dict):
            raise ValidationError(f"{cell.__name__}.{name}", f"expected a dict, got {getattr(cell, name)!r}")
    definition = Definition(cell)
    definition.check_declarations()
    definition.rules()
    return definition


def from_json(stored: Any) -> Definition:
    """It runs no code: a cell that is not ours is stored as numbers and names of operations, which are checked."""
    try:
        if isinstance(stored, str):
            return (BUILT_IN | {SILENT.name: SILENT})[stored]
        return _restored(json.dumps(stored, sort_keys=True))
    except (KeyError, TypeError, ValueError) as error:
        raise StoreError(f"the stored cell is damaged, or is from a later release: {error}") from error


@lru_cache(maxsize=64)
def _restored(text: str) -> Definition:
    stored = json.loads(text)
    declared = {
        "default_parameters": {name: stored["default_parameters"][name] for name in stored["constants"]},
        "parameter_ranges": {name: tuple(ends) for name, ends in stored["parameter_ranges"].items()},
        "state": {name: (low, high) for name, low, high in stored["state"]},
    }
    cell: Any = type(stored["name"], (IntegerCell,), declared)
    cell._definition = definition = Definition(cell)
    definition.check_declarations()
    counts = {"constant": len(definition.defaults), "state": len(cell.state)}
    tree = Tree.from_json(stored["rules"], counts | dict.fromkeys(("drive", "fired", "triggered", "waiting"), 1))
    if [tree.nodes[output].type for output in tree.outputs] != ["bool"] + ["int"] * len(cell.state):
        raise ValueError("its rules do not give its state")
    definition._rules[0] = Rules(definition.name, tuple(definition.defaults), tuple(definition.variables(0)), tree)
    return definition
