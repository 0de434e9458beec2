"""Neo trials as sets of (neuron, tick)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import quantities as pq

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.polychrony.result import Responses

MOST_CELLS = 2**27  # neurons × ticks of one trial: the detector counts in a table of about this size


def milliseconds(name: str, value: Any) -> float:
    """A number of ms, or a time in any unit."""
    if isinstance(value, pq.Quantity) and value.size == 1:
        return checks.number(name, value.magnitude.item() * _Units().factor(name, value))
    return checks.number(name, value)


def listed(trials: Any) -> list[Any]:
    """The trials of a Neo block, of Elephant's Trials, or of any collection of segments or of lists of trains."""
    if hasattr(trials, "get_spiketrains_from_trial_as_list"):
        return [trials.get_spiketrains_from_trial_as_list(index) for index in range(trials.n_trials)]
    trials = getattr(trials, "segments", trials)
    if not isinstance(trials, Iterable) or isinstance(trials, str | bytes | dict | pq.Quantity):
        raise ValidationError(
            "trials", f"expected a Neo block, or a list of segments or of lists of spike trains; got {trials!r:.80}"
        )
    return list(trials)


def annotated_stimuli(trials: Sequence[Any]) -> list[Any]:
    """Each trial's `stimulus` annotation, or None."""
    return [getattr(trial, "annotations", {}).get("stimulus") for trial in trials]


def binned(trials: Sequence[Any], stimulus: np.ndarray, dt: float) -> tuple[Responses, int]:
    """The responses, and the number of neurons. A trial's onset is the earliest start of its trains."""
    units, neurons = _Units(), 0
    keys = []  # tick * neurons + neuron
    for index, trial in enumerate(trials):
        place = f"trials[{index}]"
        trains = getattr(trial, "spiketrains", trial)
        if not isinstance(trains, Iterable) or isinstance(trains, str | dict | pq.Quantity):
            raise ValidationError(place, f"expected a segment, or a spike train for each neuron; got {trial!r:.80}")
        trains = list(trains)
        if trains and neurons and len(trains) != neurons:
            raise ValidationError(
                place, f"expected {neurons:,} spike trains as before, an empty one if silent; got {len(trains):,}"
            )
        neurons = neurons or len(trains)
        keys.append(_keys(place, trains, dt, units))
    tick, neuron = np.divmod(np.concatenate([np.empty(0, np.int64), *keys]), max(neurons, 1))
    return Responses.of(neuron, tick, [len(part) for part in keys], stimulus), neurons


def distinct(keys: np.ndarray) -> np.ndarray:
    """Sorted, without repeats; several times faster than `np.unique`."""
    ordered = np.sort(keys)
    return ordered[np.diff(ordered, prepend=-1) > 0]


def _keys(place: str, trains: list[Any], dt: float, units: "_Units") -> np.ndarray:
    times, onsets, precision = [], [], 0.0
    for neuron, train in enumerate(trains):
        train = train.load() if hasattr(train, "load") else train  # a lazily read file holds proxies
        if isinstance(train, list | tuple):  # NumPy would drop the units of sorted(train) and the like
            train = [units.stripped(f"{place}[{neuron}]", time) for time in train]
        try:
            values = np.asarray(train)
        except ValueError:
            values = np.array(None)
        if values.ndim != 1 or values.dtype.kind not in "fiu":
            raise ValidationError(f"{place}[{neuron}]", f"expected a spike train, got {train!r:.80}")
        times.append(values.astype(float) * units.factor(f"{place}[{neuron}]", train))
        start = getattr(train, "t_start", None)
        onsets.append(0.0 if start is None else float(start) * units.factor(place, start))
        if values.dtype.kind == "f" and values.dtype.itemsize < 8:
            precision = max(precision, float(np.finfo(values.dtype).eps))
    spikes = np.concatenate([np.empty(0), *times])
    if not len(spikes):
        return np.empty(0, np.int64)
    if not np.isfinite(spikes).all():
        raise ValidationError(place, f"expected finite spike times, got {spikes[~np.isfinite(spikes)][0]}")

    # A spike on the edge of a bin may lie a rounding error below it, all the more after a change of unit.
    slack = np.minimum(1e-6 + max(precision, 1e-15) * np.abs(spikes) / dt, 0.25)
    ticks = np.floor((spikes - min(onsets)) / dt + slack)
    ticks -= min(ticks.min(), 0)
    if (ticks.max() + 1) * len(trains) > MOST_CELLS:
        raise ValidationError(
            place,
            f"expected at most {MOST_CELLS:,} neurons × bins, got {len(trains):,} × {ticks.max() + 1:,.0f}: "
            "widen bin_size, or cut the trial to start at its onset",
        )
    return distinct(ticks.astype(np.int64) * len(trains) + np.repeat(np.arange(len(trains)), list(map(len, times))))


class _Units:
    """Milliseconds per unit, remembered because rescaling each train would take most of the time."""

    def __init__(self) -> None:
        self._factors: dict[tuple[tuple[str, int], ...], float] = {}

    def stripped(self, place: str, time: Any) -> Any:
        return time.magnitude * self.factor(place, time) if isinstance(time, pq.Quantity) else time

    def factor(self, place: str, values: Any) -> float:
        if not isinstance(values, pq.Quantity):
            return 1.0
        key = tuple((unit.name, power) for unit, power in values._dimensionality.items())
        if key not in self._factors:
            try:
                self._factors[key] = float(values.units.rescale(pq.ms))
            except ValueError:
                raise ValidationError(place, f"expected a unit of time, got {values.dimensionality}") from None
        return self._factors[key]
