"""The integer cells and SingleImpulseLine for PyNN scripts on Brian2."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from reverbnet.backends import integer
from reverbnet.backends.brian2 import rules
from reverbnet.backends.brian2.model import BrianCell, BrianSynapse, declared
from reverbnet.backends.dropin.model import Columns
from reverbnet.models import cells
from reverbnet.models.integer.catalogue import definition_of
from reverbnet.models.integer.tree import Tree


@cache
def _cell(pynn_type: Any) -> BrianCell:
    shown = "shown" if definition_of(pynn_type).coded else "state"
    fields = integer.model_fields(pynn_type, "arrived", shown)
    return BrianCell(**fields, equations="", threshold=rules.FIRES, specialise=partial(_suited, pynn_type))


def _suited(pynn_type: Any, parameters: Columns, dt: float) -> BrianCell:
    definition = definition_of(pynn_type)
    size = definition.size(definition.constants(parameters, dt), spare=True)
    code = rules.code_of(definition, size)
    equations = [code.variables, *["onset : integer (constant)"] * (not definition.passive)]
    statements = [code.tick(may_wait=not definition.passive)]
    if definition.coded:
        reading, values = code.printed(definition.reading(size), "read")
        shown = [f"shown{k}" for k in range(len(values))]
        statements += [*reading, *(f"{name} = {value}" for name, value in zip(shown, values, strict=True))]
        equations.append(declared(" ".join(shown)))
        if writing := definition.writing(size):
            watched = [*shown, *code.constants]
            statements = [*_taking_up(code, writing, watched), *statements, *(f"was_{one} = {one}" for one in watched)]
            equations.append(declared(" ".join(f"was_{name}" for name in watched)))
    return replace(
        _cell(pynn_type),
        equations="\n".join(equations),
        after_input="\n".join(statements),
        namespace=code.namespace,
        dtypes=code.dtypes,
    )


def _taking_up(code: rules.Code, writing: Tree, watched: list[str]) -> list[str]:
    """The user may have set what is shown, or a parameter on which its code depends."""
    statements, values = code.printed(writing, "written")
    statements.append("was_set = " + " or ".join(f"{name} != was_{name}" for name in watched))
    return [*statements, *code.stored(values, now="t_in_timesteps - 1", only_if="was_set")]


_LINE = BrianSynapse(
    pynn_type=cells.SingleImpulseLine,
    native=lambda parameters, dt: {"busy": integer.latencies(parameters, dt)},
    equations=rules.LINE_VARIABLES + declared("efficacy"),
    on_departure=f"{rules.LINE_PASSES}efficacy = weight * passes",
)

INTEGER_MODELS = (*integer.every_cell(_cell), _LINE)
