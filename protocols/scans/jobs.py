"""A point that is still to be swept: where it goes, and what it will cost."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.scans.index import point_folder
from reverbnet.protocols.storage.manifest import fingerprint
from reverbnet.protocols.sweeps.spans import Spans
from reverbnet.protocols.sweeps.sweep import Plan

_WORTH_A_COMPILATION = 2**27  # stimuli
_PILOT_SECONDS = {"compiled": 0.03, "brian2": 0.5, "nest": 0.5}
_FIRST_PILOT, _PILOT_GROWTH = 256, 8
_SPREAD = 0.618  # its multiples fall evenly among the batches


class Job(NamedTuple):
    """Its plan has been checked, and is made again when its turn comes, so that a scan need not hold them all."""

    label: str
    folder: str
    stimuli: int
    width: int
    shape: str
    make: Callable[[], Plan]

    @classmethod
    def checked(cls, label: str, make: Callable[[], Plan]) -> "Job":
        plan = make()
        return cls(label, _folder(label, plan), len(plan.stimuli), plan.circuit.width, _shape(plan.circuit), make)

    def plan(self) -> Plan:
        if _folder(self.label, plan := self.make()) != self.folder:
            raise ValidationError("network", f"it is another one each time that it is made for {self.label}: seed it")
        return plan


def worth_unrolling(jobs: Sequence[Job]) -> set[str]:
    """The kernel compiles a large sweep's step for its shape. A scan lets it if all points share that, or are vast."""
    stimuli: Counter[str] = Counter()
    for job in jobs:
        stimuli[job.shape] += job.stimuli
    return {shape for shape, count in stimuli.items() if len(stimuli) == 1 or count >= _WORTH_A_COMPILATION}


def pilot(plan: Plan) -> float:
    """A sweep's seconds on one core, from ever longer stretches of its stimuli: the longer, the more they merge."""
    spans, total = Spans.fitted(plan.runner(), plan.stimuli), len(plan.stimuli)
    spans(0, 1)  # loads or compiles the code
    if total <= _FIRST_PILOT:
        return 0.0
    size = min(_FIRST_PILOT, spans.batch)
    for attempt in itertools.count(1):
        start = int(attempt * _SPREAD % 1 * (total // spans.batch)) * spans.batch
        stop, started = min(start + size, total), time.perf_counter()
        spans(start, stop)
        seconds = time.perf_counter() - started
        if size >= min(spans.batch, total) or (attempt > 1 and seconds > _PILOT_SECONDS[plan.backend]):
            break
        size = min(size * _PILOT_GROWTH, spans.batch)
    return seconds * total / (stop - start)


def _folder(label: str, plan: Plan) -> str:
    return point_folder(label, [plan.parameters(), plan.seed])


def _shape(circuit: Circuit) -> str:
    """What the kernel's code depends on. Of the latencies, only which of a neuron's are equal matters."""
    equal = np.unique(circuit.pre << 32 | circuit.latency, return_inverse=True)[1]
    layout = (circuit.pre, circuit.post, equal, circuit.line_columns, circuit.cell_columns, circuit.group_of)
    signs = circuit.weight.tolist() if (abs(circuit.weight) == 1).all() else None
    return fingerprint([signs, bool((circuit.latency == 1).all()), *(part.tolist() for part in layout)])
