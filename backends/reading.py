"""Reads a PyNN description into a Circuit, through a PyNN module that builds networks and cannot run them."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyNN import common, connectors, errors, mock
from pyNN.mock.simulator import state
from pyNN.standardmodels import build_translations, synapses

from reverbnet.models import cells, checks, limits
from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError
from reverbnet.models.voltage import exact_weights

MAX_STATE_WIDTH = 2**20


def read_circuit(build: Callable[[Any], Any], dt: float) -> Circuit:
    """Neurons are numbered in the order in which `build` makes them. If it calls `setup`, its time step holds."""
    sim = _Description()
    sim.setup(timestep=dt)
    try:
        build(sim)
    except (errors.ConnectionError, errors.NonExistentParameterError, errors.InvalidParameterValueError) as error:
        raise ValidationError("build", str(error)) from error
    neurons = _read_neurons(sim.populations, state.dt)
    lines = _read_lines(sim.projections, int(sim.populations[0].first_id), neurons["binding"], state.dt)
    circuit = Circuit.from_json({"dt": state.dt, **neurons, **lines})
    if circuit.width > MAX_STATE_WIDTH:
        raise ValidationError(
            "network", f"expected a state of at most {MAX_STATE_WIDTH:,} numbers, got {circuit.width:,}"
        )
    return circuit


def _read_neurons(populations: list[Any], dt: float) -> dict[str, list[Any]]:
    checks.whole("number of neurons", sum(population.size for population in populations), most=limits.MAX_NEURONS)
    read: dict[str, list[Any]] = {"binding": [], "threshold": [], "tau": []}
    for population in populations:
        place, binding = f"population {population.label!r}", isinstance(population.celltype, cells.BindingNeuron)
        if not binding and not isinstance(population.celltype, cells.IntegerLIF):
            got = type(population.celltype).__name__
            raise ValidationError(place, f"exact cycles need BindingNeuron or IntegerLIF cells, got {got}")
        if not binding and np.any(population.initial_values["v"].evaluate()):
            raise ValidationError(place, "every stimulus starts from rest, so the initial v must be 0")
        values = population.get(("threshold", "tau") if binding else ("v_thresh", "tau_m"))
        for threshold, tau in zip(*(np.broadcast_to(value, population.size) for value in values), strict=True):
            if binding:
                limits.threshold(f"{place} threshold", threshold)
                limits.memory(f"{place} tau", tau, dt)
            else:
                limits.v_thresh(f"{place} v_thresh", threshold)
                limits.tau_m(f"{place} tau_m", tau, dt)
            for name, value in zip(read, (binding, threshold, tau), strict=True):
                read[name].append(value)
    return read


def _read_lines(projections: list[Any], first_id: int, binding: list[bool], dt: float) -> dict[str, list[Any]]:
    lines = []
    for projection in projections:
        if not isinstance(projection.synapse_type, _Line):
            got = type(projection.synapse_type).__name__
            raise ValidationError("synapse type", f"exact cycles need SingleImpulseLine or StaticSynapse, got {got}")
        single = isinstance(projection.synapse_type, cells.SingleImpulseLine)
        sources, targets = (
            np.array(side.all_cells, dtype=int) - first_id for side in (projection.pre, projection.post)
        )
        for connection in projection.connections:
            pre, post = int(sources[connection.presynaptic_index]), int(targets[connection.postsynaptic_index])
            latency = limits.latency(f"delay from neuron {pre} to {post}", connection.delay, dt)
            weight = limits.weight(f"weight from neuron {pre} to {post}", connection.weight, binding=binding[post])
            lines.append((pre, post, latency, float(exact_weights(min(weight, limits.MAX_MILLIVOLTS))), single))
    lines.sort()
    return {name: [line[k] for line in lines] for k, name in enumerate(("pre", "post", "latency", "weight", "single"))}


def _untranslated(model: Any) -> dict[str, Any]:
    return build_translations(*((name, name) for name in model.default_parameters))


class BindingNeuron(cells.BindingNeuron):
    translations = _untranslated(cells.BindingNeuron)


class IntegerLIF(cells.IntegerLIF):
    translations = _untranslated(cells.IntegerLIF)


class _Line(synapses.StaticSynapse):
    translations = _untranslated(synapses.StaticSynapse)
    parameter_checks: dict[str, Any] = {}  # noqa: RUF012 (ours, on reading, name the line)

    def _get_minimum_delay(self) -> float:
        return float(state.dt if state.min_delay == "auto" else state.min_delay)


class StaticSynapse(_Line):
    pass


class SingleImpulseLine(_Line, cells.SingleImpulseLine):
    pass


class _Projection(mock.Projection):
    _static_synapse_class = StaticSynapse
    set = common.Projection.set

    def __init__(
        self, pre: Any, post: Any, connector: Any, synapse_type: Any = None, *args: Any, **kwargs: Any
    ) -> None:
        super().__init__(pre, post, connector, synapse_type, *args, **kwargs)

    def _convergent_connect(self, sources: Any, target: int, location_selector: Any = None, **values: Any) -> None:
        spread = {name: np.broadcast_to(value, len(sources)) for name, value in values.items()}
        super()._convergent_connect(sources, target, location_selector, **spread)

    def _set_attributes(self, parameters: Any) -> None:
        for name, values in parameters.items():
            matrix = np.broadcast_to(values.evaluate(), self.shape)
            for connection in self.connections:
                setattr(connection, name, matrix[connection.presynaptic_index, connection.postsynaptic_index])


class _Description(SimpleNamespace):
    """PyNN's mock module with our types, remembering what is made on it."""

    def __init__(self) -> None:
        super().__init__(**{name: value for name, value in vars(mock).items() if not name.startswith("_")})
        self.populations: list[Any] = []
        self.projections: list[Any] = []
        self.Population = _remembering(mock.Population, self.populations)
        self.Projection = _remembering(_Projection, self.projections)
        self.BindingNeuron, self.IntegerLIF = BindingNeuron, IntegerLIF
        self.StaticSynapse, self.SingleImpulseLine = StaticSynapse, SingleImpulseLine
        self.create = common.build_create(self.Population)
        self.connect = common.build_connect(self.Projection, connectors.FixedProbabilityConnector, StaticSynapse)
        self.setup = self._setup
        self.run = self.run_for = self.run_until = self._refuse_to_run

    def _setup(self, timestep: float = 0.1, min_delay: float | str = "auto", **options: Any) -> int:
        self.populations.clear()
        self.projections.clear()
        return int(mock.setup(checks.positive("timestep", timestep), min_delay, **options))

    def _refuse_to_run(self, *_: Any) -> None:
        raise ValidationError("build", "expected it to describe the network only, but it calls run()")


def _remembering(base: Any, made: list[Any]) -> type:
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        base.__init__(self, *args, **kwargs)
        made.append(self)

    return type(base.__name__.lstrip("_"), (base,), {"__init__": __init__})
