"""Copies of a circuit on Brian2 and on NEST as a practised user of each would run them, with none of our layer.

The cells are ours, as neither simulator has them. The peers only wire and simulate: they record nothing and look for no
cycles. Brian2 runs on its Cython target with its own compiler flags, and compiling is not timed.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from reverbnet.backends import integer
from reverbnet.backends.brian2 import rules
from reverbnet.backends.brian2.compiling import brian2, preferences
from reverbnet.backends.nest import kernel
from reverbnet.backends.nest.copies import nest, prepare_kernel
from reverbnet.backends.nest.printing import rules_number
from reverbnet.models.circuit import Circuit, Triggers
from reverbnet.models.integer.group import Group

# Copies at a time. Brian2 needs many to make up for Python; NEST is quickest when they stay in the processor's cache.
BATCH = {"brian2": 20_000, "nest": 1000}


def stimuli_per_second(circuit: Circuit, triggers: Triggers, ticks: int, simulator: str) -> float:
    """Wiring a copy for each stimulus and running it for so many ticks. The cells must all be alike."""
    simulate = {"brian2": _run_on_brian2, "nest": _run_on_nest}[simulator]
    simulate(circuit, triggers[:2], 1)
    start = time.perf_counter()
    for batch in np.array_split(triggers, -(-len(triggers) // BATCH[simulator])):
        simulate(circuit, batch, ticks)
    return len(triggers) / (time.perf_counter() - start)


def _run_on_brian2(circuit: Circuit, triggers: Triggers, ticks: int) -> None:
    with preferences("cython"):
        flags = "codegen.cpp.extra_compile_args_gcc"
        brian2.prefs[flags] = brian2.prefs.pref_register["codegen.cpp"][0][flags.rpartition(".")[2]].default
        wire_brian2(circuit, triggers).run(ticks * circuit.dt * brian2.ms, namespace={})


def _run_on_nest(circuit: Circuit, triggers: Triggers, ticks: int) -> None:
    with fresh_kernel():
        wire_nest(circuit, triggers)
        nest.Simulate(float(ticks))


@contextmanager
def fresh_kernel() -> Iterator[None]:
    """A silent kernel with our models, which is emptied afterwards."""
    with kernel.quietly():
        nest.ResetKernel()
        prepare_kernel()
        yield
        nest.ResetKernel()


def wire_brian2(circuit: Circuit, triggers: Triggers) -> Any:
    """Objects have fixed names, so that Cython's cache is hit."""
    cells_alike = _only_group(circuit)
    cell = rules.code_of(cells_alike.definition, cells_alike.size)
    tick = cell.tick()
    clock = brian2.Clock(circuit.dt * brian2.ms, name="ticks")
    cells = brian2.NeuronGroup(
        triggers.size,
        cell.variables,
        threshold=rules.FIRES,
        reset="",
        events={"input": rules.HAS_INPUT},
        namespace=dict(cell.namespace),
        dtype=dict(cell.dtypes),
        clock=clock,
        name="cells",
    )
    cells.state_updater.active = cells.resetter["spike"].active = False
    cells.set_event_schedule("input", when="start")
    cells.run_on_event("input", tick, when="groups")
    cells.set_states({"trigger": triggers.ravel(), **_constants(circuit)})
    arrival = f"{rules.LINE_PASSES}arrived_post += weight * passes"
    lines = brian2.Synapses(
        cells, cells, f"weight : 1 (constant)\n{rules.LINE_VARIABLES}", on_pre=arrival, clock=clock, name="lines"
    )
    each = _for_each_line(triggers)
    lines.connect(i=_in_every_copy(circuit.pre, triggers), j=_in_every_copy(circuit.post, triggers))
    lines.delay = each(circuit.latency - 1) * clock.dt
    lines.weight, lines.busy = each(circuit.weight), each(circuit.latency * circuit.single)
    return brian2.Network(cells, lines)


def wire_nest(circuit: Circuit, triggers: Triggers) -> None:
    """In an empty kernel whose step is 1 ms. Setting a parameter cell by cell is slow, so cells are made by trigger."""
    model, group = "reverbnet_integer", _only_group(circuit)
    constants = {name: float(value) for name, value in _constants(circuit).items()}
    constants["rules"] = rules_number(group.definition, group.size)
    for tick, count in zip(*np.unique(triggers, return_counts=True), strict=True):
        nest.SetDefaults(model, constants | {"trigger": float(tick)})
        nest.Create(model, int(count))
    nodes, each = np.empty(triggers.size, dtype=np.int64), _for_each_line(triggers)
    nodes[np.argsort(triggers.ravel(), kind="stable")] = np.arange(1, triggers.size + 1)
    synapse = {"weight": each(circuit.weight), "delay": each(circuit.latency.astype(float))}
    synapse["synapse_model"] = "reverbnet_line" if circuit.single[0] else "static_synapse"
    pre, post = (nodes[_in_every_copy(neurons, triggers)] for neurons in (circuit.pre, circuit.post))
    nest.Connect(pre, post, "one_to_one", synapse)


def _only_group(circuit: Circuit) -> Group:
    if not circuit.passive or any(len(np.unique(values)) > 1 for values in (circuit.alike, circuit.single)):
        raise ValueError("expected a circuit with one kind of passive cell and one kind of line")
    return circuit.groups[0]


def _constants(circuit: Circuit) -> dict[str, float]:
    group = _only_group(circuit)
    return {name: values[0].item() for name, values in integer.numbered(group.definition, group.constants).items()}


def _in_every_copy(neurons: np.ndarray, triggers: Triggers) -> np.ndarray:
    return (np.arange(0, triggers.size, triggers.shape[1])[:, None] + neurons).ravel()


def _for_each_line(triggers: Triggers) -> Callable[[np.ndarray], Any]:
    return lambda values: np.tile(values, len(triggers))
