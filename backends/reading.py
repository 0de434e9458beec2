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
from reverbnet.backends.dropin.model import CellModel, Input, SynapseModel, Variable
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models import cells, checks, limits
from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError

MAX_STATE_WIDTH = 2**21

_MODELS = (
    CellModel(
        pynn_type=cells.BindingNeuron,
        native=integer.binding_constants,
        variables={"held": Variable("held")},
        inputs={"excitatory": Input(convert=integer.impulses)},
        check_state=integer.refuse_held,
    ),
    CellModel(
        pynn_type=cells.IntegerLIF,
        native=integer.lif_constants,
        variables={"v": Variable("v")},
        inputs={"excitatory": Input(convert=integer.millivolts)},
    ),
    SynapseModel(pynn_type=cells.SingleImpulseLine),
    SynapseModel(pynn_type=synapses.StaticSynapse),
)


def read_circuit(build: Callable[[Any], Any], dt: float) -> Circuit:
    """Neurons are numbered in the order in which `build` makes them. If it calls `setup`, its time step holds."""
    sim = _describing_module()
    sim.setup(timestep=dt)
    try:
        build(sim)
    except (errors.ConnectionError, errors.NonExistentParameterError, errors.InvalidParameterValueError) as error:
        raise ValidationError("build", str(error)) from error
    dt = sim.get_time_step()
    neurons = _read_neurons(sim.populations())
    lines = _read_lines(sim.projections(), int(sim.populations()[0].first_id), neurons["binding"], dt)
    circuit = Circuit.from_json({"dt": dt, **neurons, **lines})
    if circuit.width > MAX_STATE_WIDTH:
        raise ValidationError(
            "network", f"expected a state of at most {MAX_STATE_WIDTH:,} numbers, got {circuit.width:,}"
        )
    return circuit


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
        "exact cycles need BindingNeuron or IntegerLIF cells, joined by SingleImpulseLine or StaticSynapse, "
        f"and the sweep brings the stimuli; got {name}",
    )


def _read_neurons(populations: list[Any]) -> dict[str, Any]:
    checks.whole("number of neurons", sum(population.size for population in populations), most=limits.MAX_NEURONS)
    read = []
    for population in populations:
        binding = isinstance(population.celltype, cells.BindingNeuron)
        if not binding and np.any(population.initial_values["v"].evaluate()):
            raise ValidationError(population.label, "every stimulus starts from rest, so the initial v must be 0")
        values = population.get(("threshold", "tau") if binding else ("v_thresh", "tau_m"), simplify=False)
        read.append([np.full(population.size, binding), *values])
    return dict(zip(("binding", "threshold", "tau"), np.hstack(read), strict=True))


def _read_lines(projections: list[Any], first_id: int, binding: Any, dt: float) -> dict[str, Any]:
    read = [np.empty((5, 0))]
    for projection in projections:
        given = projection.arrays()
        pre = projection.pre.all_cells.astype(int)[given["pre"]] - first_id
        post = projection.post.all_cells.astype(int)[given["post"]] - first_id
        delays, firsts, places = np.unique(given["delay"], return_index=True, return_inverse=True)
        latencies = [
            limits.latency(f"delay from neuron {pre[line]} to {post[line]}", delay, dt)
            for delay, line in zip(delays, firsts, strict=True)
        ]
        weight = np.where(
            binding[post] != 0, np.minimum(given["weight"], limits.MAX_IMPULSES), integer.millivolts(given["weight"])
        )
        single = np.full(len(pre), isinstance(projection.synapse_type, cells.SingleImpulseLine))
        read.append(np.array([pre, post, np.array(latencies)[places], weight, single]))
    lines = np.hstack(read)
    return dict(zip(("pre", "post", "latency", "weight", "single"), lines[:, np.lexsort(lines[::-1])], strict=True))
