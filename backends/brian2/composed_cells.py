"""PointNeuron and GIF_cond_exp on Brian2: cells whose equations depend on how many receptors or terms they have."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from pyNN.standardmodels import cells

from reverbnet.backends.brian2 import linear_cells, nonlinear_cells
from reverbnet.backends.brian2.model import BrianCell, declared, drawing
from reverbnet.backends.dropin.adaptation import gif_parameters
from reverbnet.backends.dropin.composed import ALPHA, BETA, CURRENT, PointNeuron, neuron_parameters
from reverbnet.backends.dropin.model import SEEDS, Columns, Family, Input, Variable

_Receptors = tuple[tuple[str, Any], ...]


def _model_for(celltype: PointNeuron) -> BrianCell:
    receptors = tuple(celltype.kinds.items())
    return (
        _nonlinear(receptors, celltype.adapts) if celltype.adapts or celltype.conductance_based else _linear(receptors)
    )


@cache
def _linear(receptors: _Receptors) -> BrianCell:
    numbers = range(len(receptors))

    def native(p: Columns, dt: float) -> dict[str, Any]:
        taus = {f"tau_syn_{k}": p[f"{name}.tau_syn"] for k, (name, _) in enumerate(receptors)}
        return linear_cells.with_currents(neuron_parameters(p, False) | taus, dt)

    cell = linear_cells.with_exponential_currents(PointNeuron, native, [str(k) for k in numbers])
    return replace(
        cell,
        variables={**cell.variables, **{f"{name}.isyn": Variable(f"i_{k}") for k, (name, _) in enumerate(receptors)}},
        inputs={name: Input(f"i_{k}", by_sign=(f"i_{k}", f"i_{k}")) for k, (name, _) in enumerate(receptors)},
    )


def _response(kind: Any, k: int) -> tuple[str, str]:
    """Its equations, and the variable that a spike adds to."""
    if kind is ALPHA or kind is BETA:
        rise, decay = (f"tau_syn_{k}",) * 2 if kind is ALPHA else (f"tau_rise_{k}", f"tau_decay_{k}")
        return (
            f"dg_{k}/dt = (gain_{k} * rise_{k} - g_{k} / {decay}) * per_ms : 1\n"
            f"drise_{k}/dt = -rise_{k} / {rise} * per_ms : 1\n"
        ), f"rise_{k}"
    return f"dg_{k}/dt = -g_{k} / tau_syn_{k} * per_ms : 1\n", f"g_{k}"


def _gain(rise: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """What makes a conductance peak at its weight: exp(time of the peak / decay) / rise."""
    from scipy.special import exprel  # slow to import

    return np.exp(1 / exprel(np.log(decay / rise))) / rise


@cache
def _nonlinear(receptors: _Receptors, adapts: bool) -> BrianCell:
    def native(p: Columns, dt: float) -> dict[str, Any]:
        columns = nonlinear_cells.adaptive_native(neuron_parameters(p, True), dt)
        for k, (name, kind) in enumerate(receptors):
            own = {key: p[f"{name}.{key}"] for key in kind.default_parameters if key != "locations"}
            if kind is ALPHA or kind is BETA:
                own["gain"] = _gain(*(own["tau_syn" if kind is ALPHA else key] for key in ("tau_rise", "tau_decay")))
            columns |= {f"{key}_{k}": column for key, column in own.items()}
        return columns

    defaults = (cells.AdExp if adapts else cells.LIF).default_parameters | {
        f"{name}.{key}": value for name, kind in receptors for key, value in kind.default_parameters.items()
    }
    responses = [_response(kind, k) for k, (_, kind) in enumerate(receptors)]
    flows = [f"g_{k}" if kind is CURRENT else f"g_{k} * (e_syn_{k} - {{v}})" for k, (_, kind) in enumerate(receptors)]
    variables = {f"{name}.{kind.recordable[0]}": Variable(f"g_{k}") for k, (name, kind) in enumerate(receptors)}
    return nonlinear_cells.resolving(
        BrianCell(
            pynn_type=PointNeuron,
            native=native,
            equations=nonlinear_cells.adaptive_membrane(" + ".join([*flows, "i_offset + i_injected"]))
            + "".join(equations for equations, _ in responses)
            + nonlinear_cells.declarations(native, defaults),
            variables={"v": Variable("v")} | ({"w": Variable("w")} if adapts else {}) | variables,
            inputs={
                name: Input(target, by_sign=(target, target) if kind is CURRENT else None)
                for (name, kind), (_, target) in zip(receptors, responses, strict=True)
            },
            **nonlinear_cells.ADAPTIVE_RULES,
        )
    )


def _gif_native(p: Columns, dt: float) -> dict[str, Any]:
    plain, kernels = gif_parameters(p)
    native = nonlinear_cells.in_brians_names(plain, dt) | {"lambda0": plain["lambda0"] * dt / 1000}
    for kind in ("eta", "gamma"):
        for k, (tau, amplitude) in enumerate(zip(kernels[f"tau_{kind}"].T, kernels[f"a_{kind}"].T, strict=True)):
            native |= {f"kept_{kind}_{k}": np.exp(-dt / tau), f"a_{kind}_{k}": amplitude}
    return native


def _gif(p: Columns, dt: float) -> BrianCell:
    """Ordered as NEST's gif_cond_exp: the voltage is reset in the step after the spike."""
    constants = list(_gif_native(p, dt))
    terms = [name.removeprefix("kept_") for name in constants if name.startswith("kept_")]
    currents, shifts = ([term for term in terms if term.startswith(kind)] for kind in ("eta", "gamma"))
    drive = f"({nonlinear_cells.INPUT_CURRENT.format(v='v')} - i_eta) / capacitance"
    state = ["countdown i_injected i_eta v_t escapes", *terms, *(f"own_{name}" for name in SEEDS)]
    cell = replace(
        _GIF,
        equations=f"dv/dt = int(countdown == 0) * ((v_rest - v) / tau_m + {drive}) * per_ms : 1"
        + nonlinear_cells.EXPONENTIAL
        + declared(" ".join(state), " ".join(constants)),
        before_step=f"i_eta = {' + '.join(currents)}; v_t = v_t_star + {' + '.join(shifts)}\n"
        + "\n".join(f"{term} *= kept_{term}" for term in terms),
        reset="countdown = refractory_ticks\n" + "\n".join(f"{term} += a_{term}" for term in terms),
    )
    return nonlinear_cells.resolving(cell).suited_to(p, dt)


_GIF = BrianCell(
    pynn_type=cells.GIF_cond_exp,
    native=_gif_native,
    variables=nonlinear_cells.CONDUCTANCE_VARIABLES | {name: Variable(name, derived=True) for name in ("i_eta", "v_t")},
    inputs={"excitatory": Input("g_E"), "inhibitory": Input("g_I")},
    draws=True,
    equations="",
    longest_step=0.1,
    before_input=drawing("own_")
    + """
        held = int(countdown > 0)
        escapes = (1 - held) * int(draw < -expm1(-lambda0 * exp(clip((v - v_t) / delta_v, -700, 700))))
        v = held * v_reset + (1 - held) * v
        countdown -= held
    """,
    threshold="escapes > 0",
    specialise=_gif,
)

COMPOSED_CELLS = (Family(pynn_type=PointNeuron, model_for=_model_for), _GIF)
