"""Many disconnected copies of a circuit on Brian2.

They have a network and a clock of their own and change no preference, so a user's session is left as it was. They run
on the NumPy target, which starts at once.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from reverbnet.backends.brian2 import rules
from reverbnet.backends.brian2.voltage import PAIR
from reverbnet.backends.copies import Arrivals, Cells, Copies, Lines, Trace
from reverbnet.backends.importing import import_brian2
from reverbnet.backends.recorded import Changes

brian2 = import_brian2()
_TARGET = brian2.NumpyCodeObject
_STEP = 1.0  # seconds: time is counted, never measured
_FROZEN_FROM_THE_START = 1000  # Python 3.12 keeps a few hundred objects frozen; a user's gc.freeze() takes thousands


def _record(copies: Copies, ticks: int) -> list[Changes]:
    with _older_objects_left_alone():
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
        cell_rules = rules.binding_rules(cells.contents.shape[1]) if cells.binding else rules.lif_rules()
        groups.append(group := _group(cells, cell_rules, clock))
        recorded = ["hears_from", *cell_rules.contents]
        monitors.append(brian2.EventMonitor(group, "input", recorded, when="end", order=0, codeobj_class=_TARGET))
        if len((arrivals := copies.arrivals(cells)).tick):
            network.add(_delivery(arrivals, group, clock))
    network.add(groups, monitors, [_synapses(lines, groups, clock) for lines in copies.lines()])
    return network, monitors


def _group(cells: Cells, cell_rules: rules.Rules, clock: Any) -> Any:
    group = brian2.NeuronGroup(
        len(cells.trigger),
        cell_rules.variables,
        threshold=rules.FIRES,
        reset="",
        events={"input": rules.HAS_INPUT},
        namespace=dict(cell_rules.namespace),
        dtype=dict(cell_rules.dtypes),
        clock=clock,
        codeobj_class=_TARGET,
    )
    group.state_updater.active = group.resetter["spike"].active = False
    group.set_event_schedule("input", when="start", order=1)
    group.run_on_event("input", cell_rules.receive, when="groups", order=0)
    values = {name: np.resize(value, len(group)) for name, value in cells.constants.items()}
    ends = cells.contents.T.astype(np.int64) - 1
    if cells.binding:
        values |= dict(zip(cell_rules.contents, ends, strict=True))
    else:
        values["pair"] = ends[0] * PAIR + cells.contents[:, 1]
    _set(group, trigger=cells.trigger, hears_from=cells.fired, **values)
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
    tick = (recorded.pop("t") / _STEP).astype(np.int32)
    cell, fired = recorded.pop("i").copy(), recorded.pop("hears_from") == tick + 2
    if cells.binding:
        return Changes(tick, cell, fired, [forgets - tick for forgets in recorded.values()])
    to_rest = np.maximum(recorded["pair"] // PAIR - tick, 0)
    return Changes(tick, cell, fired, [to_rest, (recorded["pair"] & (PAIR - 1)) * (to_rest > 0)])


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
