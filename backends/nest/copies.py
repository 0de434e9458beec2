"""Many disconnected copies of a circuit on NEST, in a kernel that nobody else is using."""

import ctypes
from functools import partial
from typing import Any

import numpy as np

from reverbnet.backends import integer
from reverbnet.backends.copies import Cells, Copies, Lines, Trace
from reverbnet.backends.importing import import_nest
from reverbnet.backends.nest import extension, hosting
from reverbnet.backends.nest.printing import rules_number
from reverbnet.backends.recorded import Changes

nest = import_nest()
_STEP = 1.0  # ms: time is counted, never measured
_MODEL = "reverbnet_integer"


def _record(copies: Copies, ticks: int) -> list[Changes]:
    prepare_kernel()
    recorders = build(copies)
    nest.Simulate(ticks * _STEP)
    return [_changes(cells, recorder) for cells, recorder in zip(copies.cells, recorders, strict=True)]


trace = Trace(partial(hosting.call, _record))


def prepare_kernel() -> None:
    """Give an empty kernel our step and our models."""
    nest.SetKernelStatus({"resolution": _STEP, "local_num_threads": 1})
    extension.install("integer")


def build(copies: Copies) -> list[Any]:
    """Make the copies in the kernel, and return the recorder of each kind of cell."""
    firsts = [_create(cells) for cells in copies.cells]
    recorders = [_recorder(copies, cells, first) for cells, first in zip(copies.cells, firsts, strict=True)]
    for lines in copies.lines():
        _connect(lines, firsts)
    return recorders


def _create(cells: Cells) -> int:
    """Returns the first node's number."""
    group = cells.group
    numbered = integer.numbered(group.definition, group.constants)
    constants = [{name: float(values[k]) for name, values in numbered.items()} for k in range(len(group.neurons))]
    nest.SetDefaults(_MODEL, {"rules": rules_number(group.definition, group.size), **constants[0]})
    nodes = nest.Create(_MODEL, len(cells.trigger))
    for neuron, own in enumerate(constants):
        if own != constants[0]:
            nodes[neuron :: len(constants)].set(own)
    return int(nodes[0].global_id)


def _recorder(copies: Copies, cells: Cells, first: int) -> Any:
    arrivals = copies.arrivals(cells)
    whole = {
        "trigger": cells.trigger,
        "fired": cells.fired,
        "contents": cells.contents,
        "arrival_step": arrivals.tick,
        "arrival_cell": arrivals.cell,
    }
    arrays: dict[str, Any] = {name: values.ravel().astype(np.int64) for name, values in whole.items()}
    arrays["arrival_weight"] = arrivals.weight
    recorder = nest.Create(f"{_MODEL}_recorder")
    recorder.set([{"first": first} | {name: values for name, values in arrays.items() if len(values)}])
    return recorder


def _connect(lines: Lines, firsts: list[int]) -> None:
    busy = lines.single & (lines.left > 0)
    # NEST takes longer over a connection with a parameter of its own, so the idle lines go without.
    for model, chosen, own in (
        ("static_synapse", ~lines.single, {}),
        ("reverbnet_line", lines.single & ~busy, {}),
        ("reverbnet_line", busy, {"free_from": lines.left[busy].astype(np.float64)}),
    ):
        if chosen.any():
            synapse = {"synapse_model": model, "weight": lines.weight[chosen], "delay": lines.latency[chosen] * _STEP}
            pre = lines.pre[chosen].astype(np.int64) + firsts[lines.source]
            post = lines.post[chosen].astype(np.int64) + firsts[lines.target]
            nest.Connect(pre, post, "one_to_one", synapse | own)


def _changes(cells: Cells, recorder: Any) -> Changes:
    tape = recorder.get(["address", "length"])
    rows = np.frombuffer((ctypes.c_int32 * tape["length"]).from_address(tape["address"]), dtype=np.int32)
    columns = rows.reshape(-1, 3 + cells.contents.shape[1]).T.copy()
    return Changes(columns[0], columns[1], columns[2], list(columns[3:]))
