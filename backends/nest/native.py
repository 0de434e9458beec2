"""NEST's own models as PyNN types, with NEST's names and units.

A type is made from the model as the user's kernel has it then, so it takes in their modules, copies and defaults.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from pyNN.models import BaseCellType, BaseCurrentSource, BaseSynapseType
from pyNN.parameters import ArrayParameter, Sequence

from reverbnet.backends.dropin import units
from reverbnet.backends.dropin.currents import CurrentSource, Waveform
from reverbnet.backends.dropin.engine import Window
from reverbnet.backends.dropin.model import Columns, Family, Input, Variable
from reverbnet.backends.dropin.state import Simulator, State
from reverbnet.backends.importing import import_nest
from reverbnet.backends.nest.model import NestCell, NestSynapse
from reverbnet.backends.nest.modules import install_modules
from reverbnet.models.errors import BackendError, ValidationError

_BOOKKEEPING = (
    *("archiver_length", "available", "Ca", "capacity", "elementsize", "frozen", "global_id", "has_connections"),
    *("has_delay", "instantiations", "local", "max_delay", "min_delay", "model_id", "n_receptors", "n_synapses"),
    *("node_uses_wfr", "num_connections", "post_trace", "receptor_type", "requires_symmetric", "sizeof"),
    *("synapse_modelid", "t_spike", "tau_minus", "thread", "thread_local_id", "vp"),
)
_UNITS = {"spikes": "ms", "V_m": "mV", "I_syn_ex": "pA", "I_syn_in": "pA"}
_STANDARD_RECEPTORS = ["excitatory", "inhibitory"]
_TAU_MINUS = 20.0


class NativeCellType(BaseCellType):
    nest_model: NestCell

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**units.plain_parameters(self, parameters))


class NativeSynapseType(BaseSynapseType):
    nest_model: NestSynapse


NATIVE_FAMILIES = tuple(
    Family(pynn_type=kind, model_for=lambda instance: instance.nest_model)
    for kind in (NativeCellType, NativeSynapseType)
)


def _defaults(model: str, *kinds: str) -> tuple[dict[str, Any], Any]:
    """A model's status, and what installs the modules that it may come from."""
    nest = import_nest()
    try:
        defaults = nest.GetDefaults(model)
    except (nest.NESTError, TypeError):
        raise BackendError(f"NEST has no model {model!r}; load a module of your own with nest.Install first") from None
    if defaults.get("element_type") not in kinds:
        raise ValidationError(model, f"expected a {' or '.join(kinds)} model, got a {defaults.get('element_type')}")
    name = defaults.get("type_id", model)
    return defaults, partial(install_modules, name, tuple(nest.GetKernelStatus("modules")))


def _parameters(defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Those that PyNN can hold: numbers, and vectors of them."""
    return {
        name: Sequence(value.astype(float)) if isinstance(value, np.ndarray) else value
        for name, value in defaults.items()
        if name not in (*_BOOKKEEPING, *defaults.get("recordables", ())) and not name.startswith("__")
        if isinstance(value, int | float) or (isinstance(value, np.ndarray) and value.dtype.kind in "if")
    }


def _typed(defaults: Mapping[str, Any], parameters: Columns, dt: float) -> dict[str, Any]:
    """Columns as the types that NEST insists on."""
    typed: dict[str, Any] = {}
    for name, column in parameters.items():
        if column.dtype == object:
            kind = int if name == "spike_multiplicities" else defaults[name].dtype
            typed[name] = [each.value.astype(kind).tolist() for each in column]
        else:
            typed[name] = column.astype(type(defaults[name]))
    if "precise_times" in typed and "allow_offgrid_times" in typed:  # PyNN takes any spike time
        typed["allow_offgrid_times"] = ~typed["precise_times"]
    return typed


def native_cell_type(model_name: str) -> type:
    """The cell type of a NEST neuron or spike generator, such as "iaf_psc_exp" or "poisson_generator"."""
    defaults, install = _defaults(model_name, "neuron", "stimulator")
    relayed = defaults["element_type"] == "stimulator"
    precise = "ps" in defaults["type_id"].split("_")
    recordables = [] if relayed else list(defaults.get("recordables", ()))
    readable = {name: defaults[name] for name in recordables if isinstance(defaults.get(name), int | float)}
    conductance = any(name.startswith("g") for name in recordables)
    ports = dict(defaults.get("receptor_types") or dict.fromkeys(_STANDARD_RECEPTORS, 0))
    scales = {name: -1000.0 if conductance and name == "inhibitory" else 1000.0 for name in ports}
    kind: Any = type(
        model_name,
        (NativeCellType,),
        {
            "default_parameters": _parameters(defaults),
            "default_initial_values": dict.fromkeys(recordables, 0.0) | readable,
            "receptor_types": list(ports),
            "injectable": "V_m" in recordables,
            "recordable": [*recordables, "spikes"],
            "units": {name: _UNITS.get(name, "unknown") for name in (*recordables, "spikes")},
            "conductance_based": conductance,
        },
    )
    kind.nest_model = NestCell(
        pynn_type=kind,
        name=defaults["type_id"],
        install=install,
        unconverted=True,
        relayed=relayed,
        takes_strides=not (precise or install.args[1]),  # a module's may be precise too
        draws=relayed and defaults["type_id"] != "spike_generator",
        native=partial(_typed, defaults),
        variables={name: Variable(name, hidden=name not in readable) for name in recordables},
        inputs={
            name: Input(port, partial(np.multiply, scales[name]), by_sign=(port, port)) for name, port in ports.items()
        },
    )
    return kind


def _synapse_type(simulator: Simulator, model_name: str) -> type:
    defaults, install = _defaults(model_name, "synapse")
    if not defaults["has_delay"]:
        raise BackendError(f"{model_name} is not supported: only synapses that carry spikes with a delay are")
    parameters = {name: value for name, value in _parameters(defaults).items() if not isinstance(value, Sequence)}
    own = tuple(name for name in parameters if name not in ("weight", "delay"))

    def native(p: Columns, dt: float) -> dict[str, Any]:
        keeps_trace = "Kplus" in own or "stdp" in model_name or np.any(p["tau_minus"] != _TAU_MINUS)
        return _typed(defaults, {name: p[name] for name in own}, dt) | (
            {"tau_minus": p["tau_minus"]} if keeps_trace else {}
        )

    def context(synapse: Any, p: Columns, port: Input, target: Columns) -> Columns:
        """An inhibitory conductance is a negative weight to NEST, so its bound must be negative too."""
        return {"Wmax": p["Wmax"] * np.sign(port.convert(np.ones(1)))} if "Wmax" in p else {}

    kind: Any = type(
        model_name,
        (NativeSynapseType,),
        {
            "default_parameters": parameters | {"tau_minus": _TAU_MINUS},
            "_get_minimum_delay": lambda synapse: simulator.state.settings.min_delay or simulator.state.dt,
        },
    )
    kind.nest_model = NestSynapse(
        pynn_type=kind,
        name=model_name,
        install=install,
        unconverted=True,
        plastic=bool(own),
        learns=bool(own),
        native=native,
        context=context,
        state=tuple(name for name in own if name != "Wmax"),
    )
    return kind


class _Device(Waveform):
    """A current that NEST works out itself."""

    @property
    def values_per_tick(self) -> float:
        return 0.0

    def change(self, parameters: dict[str, Any]) -> None:
        self.parameters = parameters

    def contribute(self, window: Window) -> None:
        columns = {name: _column(value) for name, value in self.parameters.items()}
        window.devices.update(dict.fromkeys(self.electrodes, (self.model, self.model.native(columns, self.state.dt))))


def _column(value: Any) -> np.ndarray:
    column = np.empty(1, object if isinstance(value, ArrayParameter) else float)
    column[0] = value
    return column


class NativeElectrodeType(CurrentSource, BaseCurrentSource):
    def record(self) -> None:
        raise BackendError(f"the current of {type(self).__name__} cannot be recorded; that of a standard source can")


def _electrode_type(simulator: Simulator, model_name: str) -> type:
    defaults, install = _defaults(model_name, "stimulator")
    kind: Any = type(
        model_name, (NativeElectrodeType,), {"default_parameters": _parameters(defaults), "_simulator": simulator}
    )
    model = NestCell(
        pynn_type=kind,
        name=defaults["type_id"],
        install=install,
        draws="std" in defaults,
        native=partial(_typed, defaults),
        variables={},
        inputs={},
    )
    kind._waveform = type("Device", (_Device,), {"model": model})
    return kind


def native_types(simulator: Simulator) -> dict[str, Any]:
    def native_synapse_type(model_name: str) -> type:
        """The synapse type of a NEST model, such as "tsodyks2_synapse". Its weight is given in pA or nS."""
        return _synapse_type(simulator, model_name)

    def native_electrode_type(model_name: str) -> type:
        """The current source of a NEST generator, such as "noise_generator"."""
        return _electrode_type(simulator, model_name)

    named = (native_cell_type, native_synapse_type, native_electrode_type)
    return {function.__name__: function for function in named}


def unload_modules(earlier: State) -> None:
    """PyNN's setup() unloads the modules of the last simulation, so scripts install them again, which NEST refuses."""
    parts = [part.celltype for part in earlier.populations] + [part.synapse_type for part in earlier.projections]
    if any(part.nest_model.install.args[1] for part in parts if isinstance(part, NativeCellType | NativeSynapseType)):  # type: ignore[union-attr]
        nest = import_nest()
        if not nest.network_size:
            nest.ResetKernel()
