"""Many disconnected copies of a circuit on Brian2.

They have a network and a clock of their own and none of the user's preferences, so a user's session is left as it was.
They run on the NumPy target, which starts at once.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from reverbnet.backends import integer
from reverbnet.backends.brian2 import rules
from reverbnet.backends.brian2.compiling import preferences
from reverbnet.backends.copies import Arrivals, Cells, Copies, Lines, Trace
from reverbnet.backends.importing import import_brian2
from reverbnet.backends.recorded import Changes

brian2 = import_brian2()
_TARGET = brian2.NumpyCodeObject
_STEP = 1.0  # seconds: time is counted, never measured
_FROZEN_FROM_THE_START = 1000  # Python 3.12 keeps a few hundred objects frozen; a user's gc.freeze() takes thousands


def _record(copies: Copies, ticks: int) -> list[Changes]:
    with preferences("numpy"), _older_objects_left_alone():
        brian2.prefs.codegen.loop_invariant_optimisations = False  # they would find nothing, slowly
        network, monitors = build(copies)
        network.run(ticks * _STEP * brian2.second, namespace={})
        changes = [_changes(cells, monitor) for cells, monitor in zip(copies.cells, monitors, strict=True)]
        del network, monitors
    return changes


trace = Trace(_record)


def build(copies: Copies) -> tuple[Any, list[Any]]:
    """A network that is ready to run, and the monitor of each kind of cell."""
    clock = brian2.Clock(_STEP * brian2.second)
    network, groups, monitors = brian2.Network(), [], []
    network.schedule = ["start", "groups", "thresholds", "synapses", "resets", "end"]
    for cells in copies.cells:
        code = rules.code_of(cells.group.definition, cells.group.size)
        groups.append(group := _group(cells, code, clock))
        recorded = ["spike_mark", *code.state]
        monitors.append(brian2.EventMonitor(group, "input", recorded, when="end", order=0, codeobj_class=_TARGET))
        if len((arrivals := copies.arrivals(cells)).tick):
            network.add(_delivery(arrivals, group, clock))
    network.add(groups, monitors, [_synapses(lines, groups, clock) for lines in copies.lines()])
    return network, monitors


def _group(cells: Cells, code: rules.Code, clock: Any) -> Any:
    """A passive cell runs, and is recorded, when it has input. Any other runs always, and is recorded if it changes."""
    definition = cells.group.definition
    tick = code.tick(noting_change=not definition.passive)
    group = brian2.NeuronGroup(
        len(cells.trigger),
        code.variables + ("" if definition.passive else "\nchanged : boolean"),
        threshold=rules.FIRES,
        reset="",
        events={"input": rules.HAS_INPUT if definition.passive else "changed"},
        namespace=dict(code.namespace),
        dtype=code.dtypes,
        clock=clock,
        codeobj_class=_TARGET,
    )
    group.state_updater.active = group.resetter["spike"].active = False
    if definition.passive:
        group.set_event_schedule("input", when="start", order=1)
        group.run_on_event("input", tick, when="groups", order=0)
    else:
        group.run_regularly(tick, when="groups", codeobj_class=_TARGET)
    constants = integer.numbered(definition, cells.group.constants)
    values = {name: np.resize(value, len(group)) for name, value in constants.items()}
    for name, variable, held in zip(code.state, code.rules.variables, cells.contents.T, strict=True):
        values[name] = held - variable.countdown
    _set(group, trigger=cells.trigger, spike_mark=cells.fired, **values)
    return group


def _synapses(lines: Lines, groups: list[Any], clock: Any) -> Any:
    # Looking up a weight for each impulse is a good part of the work.
    one_weight = {"weight": float(lines.weight[0])} if np.all(lines.weight == lines.weight[0]) else {}
    synapses = brian2.Synapses(
        groups[lines.source],
        groups[lines.target],
        rules.LINE_VARIABLES + ("" if one_weight else "\nweight : 1 (constant)"),
        namespace=one_weight,
        on_pre=f"{rules.LINE_PASSES}arrived_post += weight * passes",
        clock=clock,
        codeobj_class=_TARGET,
    )
    synapses.connect(i=lines.pre, j=lines.post)
    # An impulse is handed over a step early, after the cells have had their turn.
    _set(synapses.pre, delay=(lines.latency - 1) * _STEP)
    busy = lines.latency * lines.single
    if not one_weight:
        _set(synapses, weight=lines.weight)
    _set(synapses, busy=busy, free_from=(lines.left > 0) * (lines.left - 2 + busy))
    return synapses


def _delivery(arrivals: Arrivals, group: Any, clock: Any) -> Any:
    """Hands over the impulses that were under way at the start, of which Brian2's spike queue knows nothing."""
    arrived, step = group.variables["arrived"].get_value(), clock.variables["timestep"].get_value()
    edges = np.searchsorted(arrivals.tick, np.arange(arrivals.tick[-1] + 2))

    def deliver() -> None:
        if step[0] <= arrivals.tick[-1]:
            due = slice(edges[step[0]], edges[step[0] + 1])
            np.add.at(arrived, arrivals.cell[due], arrivals.weight[due])

    return brian2.NetworkOperation(deliver, clock=clock, when="start", order=0)


def _set(owner: Any, **values: Any) -> None:
    for name, value in values.items():
        owner.variables[name].set_value(value)


def _changes(cells: Cells, monitor: Any) -> Changes:
    recorded = {name: monitor.variables[name].get_value() for name in monitor.record_variables}
    tick = (recorded["t"] / _STEP).astype(np.int32)
    contents = [
        recorded[f"state{k}"] - tick if variable.countdown else recorded[f"state{k}"].astype(np.int32)
        for k, variable in enumerate(cells.group.rules.variables)
    ]
    return Changes(tick, recorded["i"].copy(), recorded["spike_mark"] == tick + 2, contents)


@contextmanager
def _older_objects_left_alone() -> Iterator[None]:
    """Brian2 collects garbage before each run, which takes longer than a small run if it searches the whole heap."""
    ours_to_thaw = gc.get_freeze_count() < _FROZEN_FROM_THE_START
    if ours_to_thaw:
        gc.freeze()
    try:
        yield
    finally:
        gc.collect()  # Brian2's objects refer to each other, and hold large arrays
        if ours_to_thaw:
            gc.unfreeze()
