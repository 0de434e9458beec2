"""Following a sweep's stimuli, a span at a time."""

from typing import Any, Self

import numpy as np

from reverbnet.models.settled import Settled
from reverbnet.protocols.sweeps.runner import CircuitRunner
from reverbnet.protocols.sweeps.stimuli import Stimuli

_MOST_RUNS = 2**20
_PILOT_RUNS = 1024
_FEWEST_RUNS = 64  # fill the kernel's lanes
_CHUNK_STEPS = 2**33  # ticks times numbers of state, for a chunk of runs that do not merge: a second or two


class Spans:
    """Called with two indices, it follows the stimuli from one up to the other. `batch` of them suit it best."""

    def __init__(self, runner: CircuitRunner, stimuli: Stimuli, wanted: int) -> None:
        self._runner, self._stimuli, self._wanted = runner, stimuli, wanted
        counts = runner.backend == "compiled" and stimuli.choices
        self._counting = runner.counting(counts, wanted) if counts else None
        self.batch: int = self._counting.batch if self._counting else wanted

    @classmethod
    def fitted(cls, runner: CircuitRunner, stimuli: Stimuli) -> Self:
        """Batches are large enough to hide fixed costs, and small enough to keep all workers busy."""
        width, compiled = runner.circuit.width, runner.backend == "compiled"
        most, least = (2**26, 2**21) if compiled else (2**20, 2**20)
        most *= width if compiled and stimuli.choices else 1  # these are never listed
        size = min(_MOST_RUNS, most // width, max(least // width, len(stimuli) // 16))
        slow = max(_FEWEST_RUNS, _CHUNK_STEPS // (runner.limit * width))
        # The pilot also compiles the kernel, which would otherwise spoil the estimate of the time left.
        if compiled and min(size, len(stimuli)) > max(slow, _PILOT_RUNS):
            pilot = np.linspace(0, len(stimuli) - 1, _PILOT_RUNS).astype(np.int64)
            size = size if runner.merges(stimuli[pilot]) else slow
        return cls(runner, stimuli, 1 << max(size, 1).bit_length() - 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spans, (self._runner, self._stimuli, self._wanted)

    def __call__(self, start: int, stop: int) -> Settled:
        if self._counting:
            return self._counting.settle(start, stop, self._runner.limit)
        return self._runner.settle(None, self._stimuli[start:stop])
