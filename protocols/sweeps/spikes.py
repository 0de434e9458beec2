"""The spikes of a sweep's regimes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import States
from reverbnet.protocols.sweeps.cycles import BATCH_VALUES, around, grouped
from reverbnet.protocols.sweeps.runner import CircuitRunner


class RegimeSpikes(NamedTuple):
    """One period of each regime, as a sweep stores it."""

    spike_count: NDArray[np.int64]
    spikes: NDArray[np.int32]  # rows of (tick, neuron) in order, regime after regime

    def by_regime(self) -> list[NDArray[np.int32]]:
        return np.split(self.spikes, np.cumsum(self.spike_count))[:-1]


def regime_spikes(runner: CircuitRunner, states: States, periods: NDArray[np.int64]) -> RegimeSpikes:
    found = [np.empty((0, 3), dtype=np.int64)]
    for group in grouped(periods * runner.circuit.width, BATCH_VALUES):
        for phases in around(runner, states[group], periods[group]):
            row, neuron = np.nonzero(runner.circuit.fired(phases.states))
            found.append(np.column_stack([group.start + phases.cycle[row], phases.phase[row], neuron]))
    spikes = np.concatenate(found)
    spikes = spikes[np.lexsort(spikes.T[::-1])]
    return RegimeSpikes(np.bincount(spikes[:, 0], minlength=len(periods)), spikes[:, 1:].astype(np.int32))
