"""The network at each point of a scan, as the plan of its sweep."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import fields, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.scans import edits
from reverbnet.protocols.scans.grid import Values, label
from reverbnet.protocols.sweeps.sweep import Plan, planned

KNOCK_OUTS = ("neurons", "lines")
_SIMULATOR_NAMES = ("sim", "simulator", "pynn")
_CELL_KEYWORDS = ("threshold", "tau", "v_thresh", "tau_m")  # every model has them, whatever its cell
_NOT_VALUES = ("lines", "name", "names", "cell_parameters", *_CELL_KEYWORDS)
_KEPT_PLANS = 128  # each is made twice, which can cost more than sweeping it


class Varied:
    """Called with values, it gives their plan. `options` are those of `planned`.

    A name is a parameter of the user's function, or else of the model, or else one that `edits` knows.
    """

    def __init__(self, network: Any, names: Iterable[str], options: dict[str, Any]) -> None:
        self._network, self._options = network, options
        self._make, self._own = _maker(network, list(names))
        self._unedited = lru_cache(_KEPT_PLANS, typed=True)(self._planned)
        self._edited = lru_cache(_KEPT_PLANS, typed=True)(self._plan)
        self.names: set[str] = set()  # of the networks so far

    def __call__(self, values: Values) -> Plan:
        return self._edited(**values)

    def _plan(self, /, **values: Any) -> Plan:
        try:
            plan = self._unedited(**{name: value for name, value in values.items() if name in self._own})
            self.names.add(plan.name)
            if changes := {name: value for name, value in values.items() if name not in self._own}:
                plan = replace(plan, model=None, circuit=edits.edited(plan.circuit, changes, _fields(self._network)))
        except edits.UnknownName:
            raise
        except ValidationError as error:
            raise ValidationError(label(values), str(error)) from error
        return replace(plan, name=f"{plan.name}, {label(values)}")

    @property
    def name(self) -> str:
        if len(self.names) == 1:
            return min(self.names)
        kind = type(self._network) if isinstance(self._network, Reverberating) else self._network
        return name.lower() if (name := getattr(kind, "__name__", "")).isidentifier() else "network"

    def _planned(self, /, **values: Any) -> Plan:
        return planned(**self._options | self._make(values))


def knock_outs(intact: Plan, kind: str) -> dict[Any, str]:
    """What can be knocked out, each with its label. Lines that join the same two neurons are cut together."""
    circuit = intact.circuit
    if checks.one_of("knock_out", kind, KNOCK_OUTS) == "neurons":
        return {neuron: circuit.name(neuron) for neuron in range(circuit.neurons)}
    if not circuit.lines:
        raise ValidationError("knock_out", "expected a network with a line to cut")
    names = circuit.names or range(circuit.neurons)
    pairs = np.column_stack([circuit.pre, circuit.post]).tolist()
    return {(pre, post): f"{names[pre]} → {names[post]}" for pre, post in pairs}


def knocked_out(intact: Plan, part: int | tuple[int, int], called: str) -> Plan:
    circuit = intact.circuit
    if isinstance(part, int):
        circuit = circuit.silenced([part])
    else:
        circuit = circuit.with_lines((circuit.pre != part[0]) | (circuit.post != part[1]))
    return replace(intact, name=f"{intact.name} without {called}", model=None, circuit=circuit)


def _maker(network: Any, names: list[str]) -> tuple[Callable[[Values], dict[str, Any]], list[str]]:
    """What turns values into arguments of `planned`, and the names that it takes. The rest change the circuit."""
    if isinstance(network, Reverberating):
        of_model = (
            {*_fields(network), *_CELL_KEYWORDS}
            if "cell" in names
            else {*_fields(network)} - {*network.definition.defaults}
        )
        own = [name for name in names if name in of_model]
        return lambda values: {"network": replace(network, **values)}, own
    if not callable(network):
        expected = "a Ring, Lattice or Wired, a function build(sim), or a function from values to one of those"
        raise ValidationError("network", f"expected {expected}; got {network!r:.80}")
    signature = inspect.signature(network)
    if next(iter(signature.parameters), None) in _SIMULATOR_NAMES:
        taken = [name for name in names if _binds(signature.bind_partial, None, **{name: None})]
        own = [name for name in names if name in (*taken, "window", "dt")]
        return partial(_built, network, taken), own
    own = [name for name in names if _binds(signature.bind_partial, **{name: None})]
    if own and _binds(signature.bind, **dict.fromkeys(own)):
        return lambda values: {"network": network(**values)}, own
    if _binds(signature.bind, *names):
        return lambda values: {"network": network(*values.values())}, names
    raise ValidationError("network", f"expected a function of {' and '.join(names)}, got one of {signature}")


def _built(build: Any, taken: list[str], values: Values) -> dict[str, Any]:
    given = partial(build, **{name: values[name] for name in taken})
    given.__name__ = getattr(build, "__name__", "")  # type: ignore[attr-defined]
    return {"network": given} | {name: value for name, value in values.items() if name not in taken}


def _binds(bind: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> bool:
    with suppress(TypeError):
        bind(*arguments, **keywords)
        return True
    return False


def _fields(network: Any) -> list[str]:
    if not isinstance(network, Reverberating):
        return []
    return [field.name for field in fields(network) if field.name not in _NOT_VALUES]
