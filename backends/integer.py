"""The integer cells' parameters, checked and in the terms that both simulators take them in.

A step is what the simulators count: step k ends at time (k + 1) · dt, and is tick k of a circuit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.model import CellModel, Columns, Input, Variable
from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.catalogue import definition_of
from reverbnet.models.voltage import VoltageCode, exact_weights

NEVER = -1
_LAST_TICK = 2**31 - 1


def described(pynn_type: Any) -> CellModel:
    """A cell that can be described and checked, but not run."""
    definition = definition_of(pynn_type)
    return CellModel(
        pynn_type=pynn_type,
        native=definition.constants,
        variables={name: Variable(name) for name in definition.recordable},
        inputs=dict.fromkeys(pynn_type.receptor_types, Input(convert=definition.weights)),
        check_state=definition.check_initial,
    )


def binding_constants(parameters: Columns, dt: float) -> Columns:
    return {
        "threshold": _each(parameters["threshold"], lambda value: limits.threshold("threshold", value)),
        "memory": _each(parameters["tau"], lambda value: limits.memory("tau", value, dt)),
        "trigger": _trigger_steps(parameters["trigger"], dt),
    }


def lif_constants(parameters: Columns, dt: float) -> Columns:
    def code(tau_m: float) -> VoltageCode:
        return VoltageCode(1.0, limits.tau_m("tau_m", tau_m, dt), dt)

    return {
        "v_thresh": _each(parameters["v_thresh"], lambda value: limits.v_thresh("v_thresh", value)),
        "alpha": _each(parameters["tau_m"], lambda value: code(value).alpha),
        "rest": _each(parameters["tau_m"], lambda value: code(value).rest),
        "trigger": _trigger_steps(parameters["trigger"], dt),
    }


def impulses(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Weights onto binding neurons."""
    _each(weights, lambda value: limits.weight("weight", value, binding=True))
    return np.minimum(weights, limits.MAX_IMPULSES, dtype=np.float64)


def millivolts(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Weights onto integer LIFs."""
    if np.size(weights):
        for extreme in (np.min(weights), np.max(weights)):
            limits.weight("weight", extreme, binding=False)
    return exact_weights(np.minimum(weights, limits.MAX_MILLIVOLTS))


def latencies(parameters: Columns, dt: float) -> NDArray[np.int64]:
    return _each(parameters["delay"], lambda value: limits.latency("delay of a SingleImpulseLine", value, dt))


def refuse_held(name: str, values: NDArray[np.float64], parameters: Columns) -> None:
    raise ValidationError(name, "cannot be initialised: a binding neuron starts empty")


def check_voltage(name: str, values: NDArray[np.float64], parameters: Columns) -> None:
    for cell in np.flatnonzero((values < 0) | (values >= parameters["v_thresh"]))[:1]:
        allowed = f"from 0 mV to below the v_thresh of {parameters['v_thresh'][cell]:g} mV"
        raise ValidationError(name, f"expected an IntegerLIF's voltage, {allowed}; got {values[cell]:g} mV")


def _trigger_steps(times: NDArray[np.float64], dt: float) -> NDArray[np.int64]:
    def step(time: float) -> int:
        if checks.number("trigger", time) < 0:
            return NEVER
        if not 1 <= (tick := int(grid.to_ticks(time, dt))) <= _LAST_TICK:
            allowed = f"a time from {dt:g} to {_LAST_TICK * dt:g} ms, or a negative one for never"
            raise ValidationError("trigger", f"expected {allowed}; got {time:g} ms")
        return tick - 1

    return _each(times, step)


def _each(values: NDArray[np.float64], convert: Callable[[float], Any]) -> NDArray[Any]:
    """Converts each distinct value once."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([convert(value) for value in distinct.tolist()])[places]
