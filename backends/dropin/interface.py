"""Everything that a PyNN simulator module offers, put together for one simulator."""

import sys
import warnings
from typing import Any

import pyNN.connectors
from pyNN import common, errors, random, space
from pyNN.network import Network
from pyNN.parameters import ArrayParameter, Sequence
from pyNN.recording import get_io
from pyNN.standardmodels import StandardCellType, StandardModelType, build_translations, cells, receptors, synapses

from reverbnet.backends.dropin.currents import CURRENT_SOURCES
from reverbnet.backends.dropin.engine import Settings
from reverbnet.backends.dropin.model import SynapseModel
from reverbnet.backends.dropin.plasticity import WEIGHT_DEPENDENCES
from reverbnet.backends.dropin.populations import Assembly, Population, PopulationView
from reverbnet.backends.dropin.projections import Projection
from reverbnet.backends.dropin.spike_sources import SOURCES
from reverbnet.backends.dropin.state import Simulator, State
from reverbnet.models import checks
from reverbnet.models.errors import BackendError, ValidationError

_NATIVE = ("native_cell_type", "native_synapse_type", "native_electrode_type", "NativeRNG")
# Options of PyNN's own backends that change nothing here.
_HARMLESS = {"t_flush", "verbosity", "recording_precision", "use_cvode", "debug", "quit_on_end", "label"}


def interface(simulator: Simulator, module: str) -> dict[str, Any]:
    """The names of the module called `module`."""
    types = _types(simulator, module)
    names = _refusals() | _plain_names() | types | _control(simulator)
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


def _refusals() -> dict[str, Any]:
    """A stand-in for each of PyNN's models; those that are supported replace theirs."""

    def refusal(name: str) -> Any:
        def refuse(*args: Any, **kwargs: Any) -> None:
            raise BackendError(f"{name} is not supported: reverbnet offers only what runs alike on Brian2 and NEST")

        return refuse

    models = [
        name
        for source in (cells, synapses, receptors)
        for name, kind in vars(source).items()
        if isinstance(kind, type) and issubclass(kind, StandardModelType) and kind.__module__ == source.__name__
    ]
    return {name: refusal(name) for name in (*models, "AlphaPSR", "ExpPSR", *_NATIVE)}


def _types(simulator: Simulator, module: str) -> dict[str, Any]:
    def bound(kind: type, **more: Any) -> type:
        return type(
            kind.__name__, (kind,), {"_simulator": simulator, "__module__": module, "__doc__": kind.__doc__, **more}
        )

    def default_delay(synapse: Any) -> float:
        return simulator.state.settings.min_delay or simulator.state.dt

    types: dict[str, Any] = {kind.__name__: kind for kind in SOURCES}
    for kind, model in simulator.models.items():
        if isinstance(model, SynapseModel):
            same = build_translations(*((name, name) for name in kind.default_parameters))
            kind = bound(kind, _get_minimum_delay=default_delay, translations=same)
        types[kind.__name__] = kind
    types |= {
        kind.__name__: bound(kind) for kind in (Population, PopulationView, Assembly, Projection, *CURRENT_SOURCES)
    }
    for group in (types["Population"], types["PopulationView"]):
        group._view_class, group._assembly_class = types["PopulationView"], types["Assembly"]
    types["Projection"]._static_synapse_class = types["StaticSynapse"]
    return types


def _control(simulator: Simulator) -> dict[str, Any]:
    def setup(timestep: float = 0.1, min_delay: float | str = "auto", **options: Any) -> int:
        """Start a new network. Both simulators take max_delay, rng_seed, threads (NEST) and target (Brian2)."""
        simulator.state = State(simulator, _settings(timestep, min_delay, options))
        return 0

    def end(compatible_output: bool = True) -> None:
        """Write the files that record() was asked for."""
        for population, variables, filename in simulator.state.write_on_end:
            population.write_data(get_io(filename), variables)
        simulator.state.write_on_end = []

    def reset(annotations: dict[str, Any] | None = None) -> None:
        """Go back to time 0, the initial values and the weights as last set, and record into a new segment."""
        for population in simulator.state.populations:
            population.recorder.store_to_cache(annotations)
        simulator.state.reset()

    def populations() -> list[Any]:
        """Every Population made since setup(), in order."""
        return list(simulator.state.populations)

    def projections() -> list[Any]:
        """Every Projection made since setup(), in order."""
        return list(simulator.state.projections)

    run, run_until = common.build_run(simulator)
    functions = (setup, end, reset, populations, projections, run, run_until, *common.build_state_queries(simulator))
    return {function.__name__: function for function in functions} | {"run_for": run, "simulator": simulator}


def _settings(timestep: float, min_delay: float | str, options: dict[str, Any]) -> Settings:
    dt = checks.positive("timestep", timestep)
    delays = {"min_delay": min_delay, "max_delay": options.pop("max_delay", "auto")}
    least, most = (None if value == "auto" else checks.positive(name, value) for name, value in delays.items())
    if least is not None and least < dt:
        raise ValidationError("min_delay", f"expected at least the timestep of {dt:g} ms, got {least:g}")
    if most is not None and most < (least or dt):
        raise ValidationError("max_delay", f"expected at least {least or dt:g} ms, got {most:g}")
    if options.pop("spike_precision", "on_grid") != "on_grid":
        raise ValidationError("spike_precision", "only 'on_grid' is supported, since Brian2 has no other")
    settings = Settings(
        dt=dt,
        min_delay=least,
        max_delay=most,
        threads=checks.whole("threads", options.pop("threads", 1), most=512),
        seed=checks.whole("rng_seed", options.pop("rng_seed", 0), least=0),
        target=checks.one_of("target", options.pop("target", "numpy"), ("numpy", "cython")),
    )
    for name in sorted(options.keys() - _HARMLESS):
        if name in ("dt", "time_step", "mindelay", "maxdelay"):
            raise ValidationError(name, "not an argument of setup(); it takes timestep, min_delay and max_delay")
        warnings.warn(f"setup() ignores {name}; it takes max_delay, rng_seed, threads and target", stacklevel=3)
    return settings
