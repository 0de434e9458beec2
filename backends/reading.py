"""Reads a PyNN description into a Circuit.

The description is built on the same PyNN module as the simulators', so it draws the same random wiring; this one has no
engine, and a state of its own that leaves the user's session alone.
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
from pyNN import errors
from pyNN.standardmodels import StandardModelType, synapses
from pyNN.standardmodels import cells as standard_cells

from reverbnet.backends import integer
from reverbnet.backends.dropin.interface import interface
from reverbnet.backends.dropin.model import CellModel, SynapseModel
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models import cells, checks, limits
from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.catalogue import definition_of
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.group import Group


def _cell(pynn_type: Any) -> CellModel:
    return CellModel(**integer.model_fields(pynn_type))


_MODELS = (
    *integer.every_cell(_cell),
    *(SynapseModel(pynn_type=kind) for kind in (cells.SingleImpulseLine, synapses.StaticSynapse)),
)


def read_circuit(build: Callable[[Any], Any], dt: float) -> Circuit:
    """Neurons are numbered in the order in which `build` makes them. If it calls `setup`, its time step holds."""
    sim = _describing_module()
    sim.setup(timestep=dt)
    try:
        build(sim)
    except (errors.ConnectionError, errors.NonExistentParameterError, errors.InvalidParameterValueError) as error:
        raise ValidationError("build", str(error)) from error
    if sim.simulator.state.current_sources:
        raise ValidationError("build", "expected no current sources, as the sweep brings the stimuli")
    dt, populations = sim.get_time_step(), sim.populations()
    checks.whole("number of neurons", sum(population.size for population in populations), most=limits.MAX_NEURONS)
    unwired = Circuit.unwired(dt, _read_groups(populations, dt), _read_names(populations))
    return unwired.with_lines(**_read_lines(sim.projections(), int(populations[0].first_id), unwired))


def _describing_module() -> SimpleNamespace:
    names = interface(Simulator("sweep", _refuse_to_run, _MODELS), __name__)
    others = {
        name: partial(_refuse_model, name)
        for name, kind in (vars(standard_cells) | vars(synapses)).items()
        if isinstance(kind, type) and issubclass(kind, StandardModelType) and kind is not synapses.StaticSynapse
    }
    return SimpleNamespace(**names | others | {"FourCompartmentHH": partial(_refuse_model, "FourCompartmentHH")})


def _refuse_to_run(*_: Any) -> NoReturn:
    raise ValidationError("build", "expected it to describe the network only, but it calls run()")


def _refuse_model(name: str, *_: Any, **__: Any) -> NoReturn:
    raise ValidationError(
        "build",
        "exact cycles need integer cells (BindingNeuron, IntegerLIF, LoihiNeuron, ThresholdNeuron or your own), "
        "joined by SingleImpulseLine or StaticSynapse, "
        f"and the sweep brings the stimuli; got {name}",
    )


def _read_groups(populations: list[Any], dt: float) -> tuple[Group, ...]:
    of_kind: dict[Definition, list[Any]] = {}
    for population in populations:
        definition = definition_of(type(population.celltype))
        for name in definition.initialisable:
            if np.any(population.initial_values[name].evaluate()):
                raise ValidationError(
                    population.label, f"every stimulus starts from rest, so the initial {name} must be 0"
                )
        if not definition.passive and np.any(population.get("onset") > 1.5 * dt):
            raise ValidationError(population.label, "in a sweep every cell starts after tick 0, so it takes no onset")
        of_kind.setdefault(definition, []).append(population)
    return tuple(
        Group(
            definition,
            np.concatenate([part.all_cells.astype(np.int64) for part in parts]) - int(populations[0].first_id),
            {name: np.concatenate([part.get(name, simplify=False) for part in parts]) for name in definition.defaults},
            dt,
        )
        for definition, parts in of_kind.items()
    )


def _read_names(populations: list[Any]) -> tuple[str, ...] | None:
    if not any("names" in population.annotations for population in populations):
        return None
    names: list[str] = []
    for population in populations:
        numbered = [f"neuron {len(names) + index}" for index in range(population.size)]
        names += checks.names(
            f"{population.label} names", population.annotations.get("names", numbered), population.size
        )
    return checks.names("names", names, len(names))


def _read_lines(projections: list[Any], first_id: int, circuit: Circuit) -> dict[str, Any]:
    read = [np.empty((5, 0))]
    least = circuit.by_neuron([group.definition.least_latency for group in circuit.groups])
    for projection in projections:
        given = projection.arrays()
        pre = projection.pre.all_cells.astype(int)[given["pre"]] - first_id
        post = projection.post.all_cells.astype(int)[given["post"]] - first_id
        _, firsts, places = np.unique(given["delay"] + 1j * least[post], return_index=True, return_inverse=True)
        latencies = [
            limits.latency(
                f"delay from neuron {pre[line]} to {post[line]}", given["delay"][line], circuit.dt, least[post[line]]
            )
            for line in firsts
        ]
        single = np.full(len(pre), isinstance(projection.synapse_type, cells.SingleImpulseLine))
        read.append(np.array([pre, post, np.array(latencies)[places], given["weight"], single]))
    return dict(zip(("pre", "post", "latency", "weight", "single"), np.hstack(read), strict=True))
