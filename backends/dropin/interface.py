"""Everything that a PyNN simulator module offers, put together for one simulator."""

import sys
from collections.abc import Mapping
from functools import wraps
from typing import Any

import pyNN.connectors
from pyNN import common, errors, random, space
from pyNN.network import Network
from pyNN.parameters import ArrayParameter, Sequence
from pyNN.standardmodels import StandardCellType, StandardModelType, build_translations, cells, receptors, synapses

from reverbnet.backends.dropin import composed, units
from reverbnet.backends.dropin.control import control
from reverbnet.backends.dropin.currents import CURRENT_SOURCES
from reverbnet.backends.dropin.model import SynapseModel
from reverbnet.backends.dropin.plasticity import WEIGHT_DEPENDENCES
from reverbnet.backends.dropin.populations import SOURCES, Assembly, Population, PopulationView
from reverbnet.backends.dropin.projections import Projection
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models.errors import BackendError

_NATIVE = ("native_cell_type", "native_synapse_type", "native_electrode_type")


def interface(simulator: Simulator, module: str, own: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The names of the module called `module`, among them those that only this simulator has."""
    types = _types(simulator, module)
    names = _refusals(simulator) | _plain_names() | types | control(simulator) | dict(own or {})
    # PyNN finds a network's simulator from the name of the package that Population is in.
    names["Network"] = type("Network", (Network,), {"sim": property(lambda network: sys.modules[module])})
    names["create"] = common.build_create(types["Population"])
    names["connect"] = common.build_connect(
        types["Projection"], names["FixedProbabilityConnector"], types["StaticSynapse"]
    )
    names["record"] = record = common.build_record(simulator)
    names["record_v"] = lambda source, filename: record(["v"], source, filename)
    names["record_gsyn"] = lambda source, filename: record(["gsyn_exc", "gsyn_inh"], source, filename)
    names["list_standard_models"] = lambda: [name for name, kind in types.items() if issubclass(kind, StandardCellType)]
    return names | {"__all__": sorted(names.keys() - {"set"})}


def _plain_names() -> dict[str, Any]:
    connectors = {name: kind for name, kind in vars(pyNN.connectors).items() if name.endswith("Connector")}
    kinds = (space.Space, random.NumpyRNG, random.GSLRNG, random.RandomDistribution, Sequence, ArrayParameter)
    return (
        connectors
        | {kind.__name__: kind for kind in (*kinds, StandardCellType, synapses.SpikePairRule, *WEIGHT_DEPENDENCES)}
        | {"errors": errors, "random": random, "space": space, "initialize": common.initialize, "set": common.set}
    )


def _refusals(simulator: Simulator) -> dict[str, Any]:
    """A stand-in for each of PyNN's models; those that are supported replace theirs."""

    def refusal(name: str) -> Any:
        def refuse(*args: Any, **kwargs: Any) -> None:
            if name in _NATIVE:
                asked = f"{name}({', '.join(map(repr, args))})"
                raise BackendError(f"{asked} is one of NEST's own models, which {simulator.name} cannot run")
            raise BackendError(f"{name} is not supported by reverbnet's {simulator.name} module")

        return refuse

    models = [
        name
        for source in (cells, synapses, receptors)
        for name, kind in vars(source).items()
        if isinstance(kind, type) and issubclass(kind, StandardModelType) and kind.__module__ == source.__name__
    ]
    return {name: refusal(name) for name in (*models, *_NATIVE)}


class NativeRNG(random.NativeRNG):
    """A generator that belongs to the simulation. Without a seed it follows the rng_seed of setup()."""

    _simulator: Simulator
    parallel_safe = True

    def next(self, *args: Any, **kwargs: Any) -> Any:
        return self._simulator.state.native_stream(self.seed).next(*args, **kwargs)

    def permutation(self, items: Any) -> Any:
        return self._simulator.state.native_stream(self.seed).permutation(items)


def _types(simulator: Simulator, module: str) -> dict[str, Any]:
    def bound(kind: type, **more: Any) -> type:
        return type(
            kind.__name__, (kind,), {"_simulator": simulator, "__module__": module, "__doc__": kind.__doc__, **more}
        )

    def default_delay(synapse: Any) -> float:
        return simulator.state.settings.min_delay or simulator.state.dt

    types: dict[str, Any] = {}
    kinds: list[Any] = [*SOURCES, *simulator.models]
    for kind in kinds:
        if isinstance(simulator.models.get(kind), SynapseModel):
            same = build_translations(*((name, name) for name in kind.default_parameters))
            types[kind.__name__] = bound(kind, _get_minimum_delay=default_delay, translations=same, **_with_units(kind))
        elif issubclass(kind, StandardCellType):
            types[kind.__name__] = bound(kind, **more) if (more := _with_units(kind)) else kind
    if "PointNeuron" in types:
        types |= composed.COMPONENTS
    parts = (Population, PopulationView, Assembly, Projection, NativeRNG, *CURRENT_SOURCES)
    types |= {kind.__name__: bound(kind) for kind in parts}
    for group in (types["Population"], types["PopulationView"]):
        group._view_class, group._assembly_class = types["PopulationView"], types["Assembly"]
    types["Projection"]._static_synapse_class = types["StaticSynapse"]
    return types


def _with_units(kind: Any) -> dict[str, Any]:
    """PyNN's own types drop a value's unit without a word, and fail on most kinds of array."""
    if not kind.__module__.startswith("pyNN."):
        return {}

    @wraps(kind.__init__)
    def initialise(self: Any, **parameters: Any) -> None:
        kind.__init__(self, **units.plain_parameters(kind, parameters))

    return {"__init__": initialise}
