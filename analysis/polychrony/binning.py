"""Trials as sets of (neuron, tick)."""

from collections.abc import Sequence

import numpy as np

from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes
from reverbnet.protocols.polychrony.result import Responses

MOST_CELLS = 2**27  # neurons × ticks of one trial: the detector counts in a table of about this size


def binned(trials: Sequence[Spikes], stimulus: np.ndarray, dt: float) -> Responses:
    keys = [_keys(f"trials[{index}]", trial, dt) for index, trial in enumerate(trials)]
    tick, neuron = np.divmod(np.concatenate(keys), max(trials[0].neurons, 1))
    return Responses.of(neuron, tick, [len(part) for part in keys], stimulus)


def distinct(keys: np.ndarray) -> np.ndarray:
    """Sorted, without repeats; several times faster than `np.unique`."""
    ordered = np.sort(keys)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _keys(place: str, trial: Spikes, dt: float) -> np.ndarray:
    """tick × neurons + neuron"""
    ticks = trial.bins(dt)
    first = int(ticks.min(initial=0))
    bins = int(ticks.max(initial=0)) - first + 1
    if bins * trial.neurons > MOST_CELLS:
        raise ValidationError(
            place,
            f"expected at most {MOST_CELLS:,} neurons × bins, got {trial.neurons:,} × {bins:,}: "
            "widen bin_size, or cut the trial to start at its onset",
        )
    return distinct((ticks - first) * trial.neurons + trial.neuron)
