"""The one reader of spike trains: any unit, precision and start, lazily read or not, becomes float64 in ms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import quantities as pq
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

if TYPE_CHECKING:
    import neo

Times = NDArray[np.float64]

_DECIMALS = 9  # of a ms: far below any clock's step, far above the error of a change of unit
_ROUNDINGS = 3  # a time may have been shifted and rescaled in its own precision
_HARMLESS = 0.01  # ms; where a rounding is coarser, only one is allowed for


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Spikes:
    """One trial of so many `neurons`: neuron `neuron[k]` fires at `times[k]`, in the order of neuron and then time.

    Times are in ms on the recording's clock, from `start` to `stop`. `slack[k]` is the most by which the rounding of
    the recording may have moved a spike against the start. `names` are the neurons', if a file gave any.
    """

    neuron: NDArray[np.int64]
    times: Times
    slack: Times
    neurons: int
    start: float
    stop: float
    names: Sequence[str] | None = None

    @classmethod
    def of(
        cls, neuron: Any, times: Any, neurons: int, start: float = 0.0, stop: float | None = None, error: Any = 0.0
    ) -> "Spikes":
        """From spikes in any order, each known to within `error` ms. The default `stop` is the last spike."""
        neuron, times = np.asarray(neuron, np.int64), np.asarray(times, float)
        error = np.maximum(error, np.spacing(np.maximum(abs(times), abs(start))))
        slack = np.maximum(error, np.minimum(_ROUNDINGS * error, _HARMLESS))
        order = np.lexsort((times, neuron))
        stop = float(times.max(initial=start if stop is None else stop))
        return cls(
            neuron=neuron[order], times=times[order], slack=slack[order], neurons=neurons, start=start, stop=stop
        )

    def named(self, names: Sequence[str] | None) -> "Spikes":
        return replace(self, names=names)

    def __repr__(self) -> str:
        return f"<{len(self.times):,} spikes of {self.neurons:,} neurons from {self.start:g} to {self.stop:g} ms>"

    @property
    def duration(self) -> float:
        return float(restored(self.stop - self.start, 2 * np.spacing(max(abs(self.start), abs(self.stop)))))

    @property
    def elapsed(self) -> Times:
        """The times since the start. Plain numbers start at 0, so only they can give a negative one."""
        return restored(self.times - self.start, self.slack)

    def bins(self, size: float) -> NDArray[np.int64]:
        """Each spike's bin since the start. A spike that rounding has left just below an edge counts as on it."""
        position = (self.times - self.start) / size + np.minimum(1e-6 + self.slack / size, 0.25)
        return np.floor(np.clip(position, -(2.0**62), 2.0**62)).astype(np.int64)

    def split(self, values: Any = None) -> list[Any]:
        """An array for each neuron: of its times, or of its part of any `values` that has one for each spike."""
        edges = np.searchsorted(self.neuron, np.arange(1, self.neurons))
        return np.split(self.times if values is None else values, edges)[: self.neurons]

    @cached_property
    def spiketrains(self) -> "list[neo.SpikeTrain]":
        import neo

        start = float(self.times.min(initial=self.start))
        return [
            neo.SpikeTrain(times, units=pq.ms, t_start=start, t_stop=self.stop, name=self.names and self.names[neuron])
            for neuron, times in enumerate(self.split())
        ]


def read_trains(trains: Any, place: str = "spiketrains") -> Spikes:
    """One trial, from a Neo segment or from a train for each neuron. Plain numbers are ms since 0.

    The trial runs from the earliest start of its trains to their latest stop.

    >>> spikes = read_trains([np.float32([0.003, 0.001]) * pq.s, [2.0]])
    >>> spikes.neuron.tolist(), spikes.times.tolist()
    ([0, 0, 1], [1.0, 3.0, 2.0])
    """
    if isinstance(trains, Spikes):
        return trains
    listed = getattr(trains, "spiketrains", trains)
    if not _is_collection(listed):
        raise ValidationError(place, f"expected a segment, or a spike train for each neuron; got {trains!r:.80}")
    parts: list[tuple[np.ndarray, float]] = []
    starts, stops = set(), set()
    for neuron, train in enumerate(map(loaded, listed)):
        parts.append(_values(f"{place}[{neuron}]", train))
        starts.add(_bound(place, train.t_start) if hasattr(train, "t_start") else (0.0, 0.0))
        if hasattr(train, "t_stop"):
            stops.add(_bound(place, train.t_stop))
    times, error = _in_ms(parts)
    if not np.isfinite(times).all():
        raise ValidationError(place, f"expected finite spike times, got {times[~np.isfinite(times)][0]}")
    (start, start_error), (stop, _) = min(starts, default=(0.0, 0.0)), max(stops, default=(0.0, 0.0))
    checks.number(f"{place}: t_start", start)
    cells = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    stop = max(start, stop) if np.isfinite(stop) else start
    return Spikes.of(cells, restored(times, error / 2), len(parts), start, stop, np.maximum(error, start_error))


def read_trials(trials: Any, place: str = "trials") -> list[Spikes]:
    """Every trial that `listed_trials` finds. All have the same neurons, though a trial without trains is silent."""
    read = [read_trains(trial, f"{place}[{index}]") for index, trial in enumerate(listed_trials(trials, place))]
    neurons = next((trial.neurons for trial in read if trial.neurons), 0)
    for index, trial in enumerate(read):
        if trial.neurons not in (0, neurons):
            raise ValidationError(
                f"{place}[{index}]",
                f"expected {neurons:,} spike trains as before, an empty one if silent; got {trial.neurons:,}",
            )
    return [trial if trial.neurons else Spikes.of([], [], neurons) for trial in read]


def listed_trials(trials: Any, place: str = "trials") -> list[Any]:
    """The trials of a Neo block, of Elephant's Trials, or of any collection of segments or of lists of trains."""
    if hasattr(trials, "get_spiketrains_from_trial_as_list"):
        return [trials.get_spiketrains_from_trial_as_list(index) for index in range(trials.n_trials)]
    trials = getattr(trials, "segments", trials)
    if not _is_collection(trials):
        raise ValidationError(
            place, f"expected a Neo block, or a list of segments or of lists of spike trains; got {trials!r:.80}"
        )
    return list(trials)


def loaded(train: Any) -> Any:
    """The train itself, where a lazily read file holds a proxy."""
    return train.load() if hasattr(train, "load") else train


def milliseconds(name: str, value: Any) -> float:
    """A number of ms, or a time in any unit."""
    if isinstance(value, np.floating) or (isinstance(value, pq.Quantity) and value.size == 1):
        value = _bound(name, value)[0]
    return checks.number(name, value)


def restored(times: Any, error: Any) -> Times:
    """The shortest decimals that lie within `error` of the times: 2 ms for the float32 nearest to 0.002 s."""
    error = np.maximum(error, 10.0**-_DECIMALS / 2) + 2 * np.spacing(abs(times))
    # At this scale no two decimals are both within reach.
    scale = 10.0 ** np.clip(np.floor(0.01 - np.log10(2 * error)), 0, _DECIMALS)
    with np.errstate(over="ignore"):
        rounded = np.rint(times * scale) / scale
    return np.where(abs(rounded - times) <= error, rounded + 0.0, times)


def _is_collection(value: Any) -> bool:
    is_scalar = isinstance(value, np.ndarray) and value.ndim == 0
    return isinstance(value, Iterable) and not is_scalar and not isinstance(value, str | bytes | dict | pq.Quantity)


def _values(place: str, train: Any) -> tuple[np.ndarray, float]:
    """A train's numbers, and the ms of their unit."""
    # NumPy would drop the units of sorted(train) and the like.
    if isinstance(train, list | tuple) and any(isinstance(time, pq.Quantity) for time in train):
        return np.array([_bound(place, time)[0] for time in train]), 1.0
    try:
        values = np.asarray(train)
    except ValueError:
        values = np.array(None)
    if values.ndim != 1 or values.dtype.kind not in "fium":
        raise ValidationError(place, f"expected a spike train, got {train!r:.80}")
    return values / np.timedelta64(1, "ms") if values.dtype.kind == "m" else values, _factor(place, train)


def _in_ms(parts: list[tuple[np.ndarray, float]]) -> tuple[Times, Times]:
    """All times, and the step between neighbouring numbers of its type at each. Like trains are taken together."""
    times, steps = [np.empty(0)], [np.empty(0)]
    for (_, factor), alike in groupby(parts, lambda part: (part[0].dtype, part[1])):
        values = np.concatenate([part[0] for part in alike])
        times.append(values.astype(float) * factor)
        steps.append(_steps(values, factor))
    return np.concatenate(times), np.concatenate(steps)


def _steps(values: np.ndarray, factor: float) -> Times:
    if values.dtype.kind != "f":
        return np.zeros(values.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        # `times * pq.s` widens float32. It shows in numbers that fit 24 bits and yet are no short decimals.
        if values.itemsize > 4 and ((narrow := values.astype(np.float32)) == values).all():
            digits = values * (factor * 10**6)
            values = narrow if (abs(digits - np.rint(digits)) > 1e-3 + 1e-15 * abs(digits)).any() else values
        return np.spacing(abs(values)).astype(float) * factor


def _bound(place: str, time: Any) -> tuple[float, float]:
    """One time in ms, and the step between neighbouring numbers of its type."""
    value = np.asarray(time)
    if value.size != 1 or value.dtype.kind not in "fiu":
        raise ValidationError(place, f"expected a time, got {time!r:.80}")
    return _scalar(value.item(), value.dtype, _factor(place, time))


@lru_cache(maxsize=1024)
def _scalar(value: float, dtype: np.dtype, factor: float) -> tuple[float, float]:
    if not np.isfinite(value):
        return value, 0.0
    step = float(_steps(np.array(value, dtype), factor))
    return float(restored(value * factor, step / 2)), step


# Milliseconds per unit, remembered because rescaling each train would take most of the time.
_FACTORS: dict[tuple[tuple[str, int], ...], float] = {}


def _factor(place: str, values: Any) -> float:
    if not isinstance(values, pq.Quantity):
        return 1.0
    key = tuple((unit.name, power) for unit, power in values._dimensionality.items())
    if key not in _FACTORS:
        try:
            _FACTORS[key] = float(pq.Quantity(1.0, values.dimensionality).rescale(pq.ms))
        except ValueError:
            raise ValidationError(place, f"expected a unit of time, got {values.dimensionality}") from None
    return _FACTORS[key]
