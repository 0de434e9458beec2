"""Following an exhaustive set of stimuli, in which each neuron counts through a range of ticks, neuron 0 fastest."""

import math
from collections.abc import Iterator

import numpy as np

from reverbnet.backends.compiled.boxes import BRANCHES, Box, runs_of
from reverbnet.backends.compiled.kernel import Kernel
from reverbnet.backends.compiled.mirror import Mirror
from reverbnet.models.settled import Settled


class Counting:
    """Threads may share one. It works best on spans of `batch` stimuli, which is near `wanted`, in rising order."""

    def __init__(self, kernel: Kernel, choices: Box, wanted: int) -> None:
        self._kernel, self._choices = kernel, tuple(choices)
        self._sizes = [math.prod(map(len, choices[:neuron])) for neuron in range(len(choices) + 1)]
        self._mirror = Mirror.found(kernel, choices, wanted)
        self._unit = self._mirror.unit if self._mirror else max(size for size in self._sizes if size <= wanted)
        self.batch = max(wanted // self._unit, 1) * self._unit

    def settle(self, start: int, stop: int, limit: int) -> Settled:
        answers = np.empty((2, stop - start), np.int32)
        with self._kernel.search(max(ticks.stop for ticks in self._choices), shared_axons=True) as search:
            for first, box in self._boxes(start, stop):
                out = answers[:, first - start :][:, : math.prod(map(len, box))]
                if self._mirror and out.shape[1] == self._unit:
                    self._mirror.settle(search, first, box, limit, out)
                else:
                    counting = [neuron for neuron, ticks in enumerate(box) if len(ticks) > 1]
                    search.settle(runs_of(search.layout, box, counting, {}), limit, out)
        return self._kernel.regimes.settled(*answers)

    def _boxes(self, start: int, stop: int) -> Iterator[tuple[int, Box]]:
        """Each with the index of its first stimulus."""
        while start < stop:
            most = min(stop - start, self._unit) if self._mirror else stop - start
            digits = [start // size % len(ticks) for size, ticks in zip(self._sizes, self._choices, strict=False)]
            top = max(k for k, size in enumerate(self._sizes[:-1]) if start % size == 0 and size <= most)
            count = min(most // self._sizes[top], len(self._choices[top]) - digits[top])
            if count < BRANCHES.start and self._choices[top].stop > 1:  # the neuron below makes the better fork
                count = 1
            fixed = [ticks[digit : digit + 1] for ticks, digit in zip(self._choices, digits, strict=True)]
            yield start, [*self._choices[:top], self._choices[top][digits[top] :][:count], *fixed[top + 1 :]]
            start += count * self._sizes[top]
