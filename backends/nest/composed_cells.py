"""PointNeuron as NEST's models with several receptors."""

from functools import cache, partial
from typing import Any

import numpy as np

from reverbnet.backends.dropin.composed import ALPHA, BETA, CURRENT, EXPONENTIAL, PointNeuron, neuron_parameters
from reverbnet.backends.dropin.model import Columns, Family, Input, Variable
from reverbnet.backends.nest.model import NestCell
from reverbnet.backends.nest.standard_cells import adaptive, current_based
from reverbnet.models.errors import BackendError

_MODELS = {
    CURRENT: "iaf_psc_exp_multisynapse",
    ALPHA: "aeif_cond_alpha_multisynapse",
    BETA: "aeif_cond_beta_multisynapse",
}


def _model_for(celltype: PointNeuron) -> NestCell:
    kinds = set(celltype.kinds.values()) or {ALPHA if celltype.adapts else CURRENT}
    kind, names = kinds.pop(), tuple(celltype.kinds)
    if kinds or (kind is CURRENT and celltype.adapts) or (kind is EXPONENTIAL and len(names) > 2):
        responses = ", ".join(kind.__name__ for kind in celltype.kinds.values())
        raise BackendError(
            f"NEST has no model for a PointNeuron of {type(celltype.neuron).__name__} with {responses}; Brian2 runs it"
        )
    return _two_conductances(names, celltype.adapts) if kind is EXPONENTIAL else _numbered(kind, names, celltype.adapts)


def _membrane(adapts: bool) -> dict[str, Variable]:
    return {"v": Variable("V_m")} | ({"w": Variable("w", 1000)} if adapts else {})


@cache
def _numbered(kind: Any, receptors: tuple[str, ...], adapts: bool) -> NestCell:
    def native(p: Columns, dt: float) -> dict[str, Any]:
        neuron = (current_based if kind is CURRENT else adaptive)(neuron_parameters(p, kind is not CURRENT), dt)
        keys = [key for key in kind.default_parameters if key != "locations" and receptors]
        vectors = {key: np.column_stack([p[f"{name}.{key}"] for name in receptors]) for key in keys}
        return neuron | {"E_rev" if key == "e_syn" else key: vector for key, vector in vectors.items()}

    ours, theirs = ("isyn", "I_syn") if kind is CURRENT else ("gsyn", "g")
    ports, in_nest_units = dict(enumerate(receptors, 1)), partial(np.multiply, 1000)
    return NestCell(
        pynn_type=PointNeuron,
        name=_MODELS[kind],
        native=native,
        variables=_membrane(adapts)
        | {
            f"{name}.{ours}": Variable(f"{theirs}_{port}", 1000, hidden=kind is CURRENT, derived=kind is not CURRENT)
            for port, name in ports.items()
        },
        inputs={
            name: Input(port, in_nest_units, by_sign=(port, port) if kind is CURRENT else None)
            for port, name in ports.items()
        },
    )


@cache
def _two_conductances(receptors: tuple[str, ...], adapts: bool) -> NestCell:
    """NEST has exponential conductances only in pairs, which it tells apart by the weight's sign."""
    sides = dict(zip(receptors, ("ex", "in"), strict=False))

    def native(p: Columns, dt: float) -> dict[str, Any]:
        status = adaptive(neuron_parameters(p, True), dt)
        for name, side in sides.items():
            status |= {f"E_{side}": p[f"{name}.e_syn"], f"tau_syn_{side}": p[f"{name}.tau_syn"]}
        return status

    return NestCell(
        pynn_type=PointNeuron,
        name="aeif_cond_exp",
        native=native,
        variables=_membrane(adapts) | {f"{name}.gsyn": Variable(f"g_{side}", 1000) for name, side in sides.items()},
        inputs={name: Input(0, partial(np.multiply, 1000 if side == "ex" else -1000)) for name, side in sides.items()},
    )


COMPOSED = Family(pynn_type=PointNeuron, model_for=_model_for)
