"""Current sources. Each is one waveform, worked out here for every step, and the same in all cells it is put into."""

from collections.abc import Iterator
from typing import Any

import neo
import numpy as np
import quantities as pq
from pyNN import errors
from pyNN.parameters import ArrayParameter, ParameterSpace, Sequence
from pyNN.standardmodels import electrodes

from reverbnet.backends.dropin import grid, units, values
from reverbnet.backends.dropin.engine import Electrode, Window
from reverbnet.backends.dropin.part import Part
from reverbnet.backends.dropin.state import NOISE, Simulator, State
from reverbnet.models import checks
from reverbnet.models.errors import BackendError, ValidationError

_NOISE_BLOCK = 4096


class Waveform(Part):
    """What a source sends, and where. The value at tick k flows during the step from k to k + 1."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.number = len(state.current_sources)
        self.parameters: dict[str, Any] = {}
        self.electrodes: list[Electrode] = []
        self.recorded: list[np.ndarray] | None = None

    @property
    def values_per_tick(self) -> float:
        return 0.4  # a value takes less room than a spike

    def change(self, parameters: dict[str, Any]) -> None:
        start, stop = parameters["start"], parameters["stop"]
        if stop < start:
            raise ValidationError("stop", f"expected start ({start:g} ms) or later, got {stop:g}")
        self._start, self._stop = grid.to_ticks([start, stop], self.state.dt).tolist()
        self.parameters = parameters

    def restart(self) -> None:
        if self.recorded is not None:
            self.recorded = []

    def contribute(self, window: Window) -> None:
        current = self.between(window.start, window.stop)
        window.currents.update(dict.fromkeys(self.electrodes, current))
        if self.recorded is not None:
            self.recorded.append(current)

    def between(self, start: int, stop: int) -> np.ndarray:
        current, first, last = np.zeros(stop - start), max(start, self._start), min(stop, self._stop)
        if first < last:
            current[first - start : last - start] = self._while_on(first, last)
        return current

    def _while_on(self, start: int, stop: int) -> Any:
        return self.parameters["amplitude"]


class _Sine(Waveform):
    def _while_on(self, start: int, stop: int) -> np.ndarray:
        p, ticks = self.parameters, np.arange(start, stop) - self._start
        angle = 2 * np.pi * p["frequency"] * ticks * self.state.dt / 1000 + np.radians(p["phase"])
        return p["offset"] + p["amplitude"] * np.sin(angle)


class _Steps(Waveform):
    def change(self, parameters: dict[str, Any]) -> None:
        """As in PyNN, the times move to their ticks, and of several in one tick the last one stays."""
        times, amplitudes = parameters["times"].value, parameters["amplitudes"].value
        values.require("times", times, (times >= 0) & (np.diff(times, prepend=-1) > 0), "rising times of 0 or more")
        self._ticks = grid.to_ticks(times, self.state.dt)
        if times.size == amplitudes.size:
            last = np.diff(self._ticks, append=-1) != 0
            self._ticks, amplitudes = self._ticks[last], amplitudes[last]
            times = grid.to_ms(self._ticks, self.state.dt)
        self._levels = np.append(0.0, amplitudes)
        self.parameters = {"times": _Series(times), "amplitudes": _Series(amplitudes)}

    def between(self, start: int, stop: int) -> np.ndarray:
        if (count := self._levels.size - 1) != self._ticks.size:  # not checked sooner: the two may be set in turn
            raise ValidationError("amplitudes", f"expected one for each of {self._ticks.size} times, got {count}")
        return self._levels[np.searchsorted(self._ticks, np.arange(start, stop), side="right")]


class _Series(Sequence):
    """A Sequence that can also be used as the lazy array that PyNN's sources give."""

    def __len__(self) -> int:
        return self.value.size

    def __iter__(self) -> Iterator[float]:
        return iter(self.value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype)

    def evaluate(self, simplify: bool = False) -> np.ndarray:
        return self.value.copy()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape


class _Noise(Waveform):
    """Each block of draws has its own seed, so the noise does not depend on how a run is cut up."""

    _drawn = -1  # the number of the draw that `_latest` is

    @property
    def draws(self) -> bool:
        return bool(self.electrodes and self.parameters["stdev"])

    def change(self, parameters: dict[str, Any]) -> None:
        checks.non_negative("stdev", parameters["stdev"])
        held = checks.ticks("dt", parameters["dt"], self.state.dt, least=1)
        super().change(parameters)
        self._held = held

    def restart(self) -> None:
        super().restart()
        self.redraw()

    def redraw(self) -> None:
        self._drawn = -1

    def _while_on(self, start: int, stop: int) -> np.ndarray:
        origin = max(self._start, self.state.drawn_from)
        first, last = (start - origin) // self._held, (stop - 1 - origin) // self._held
        noise = self._normals(first, last)
        if self._held > 1:
            noise = noise[(np.arange(start, stop) - origin) // self._held - first]
        return self.parameters["mean"] + self.parameters["stdev"] * noise

    def _normals(self, first: int, last: int) -> np.ndarray:
        if self._drawn < 0 or first - self._drawn not in (0, 1):
            self._drawn, self._latest = first - first % _NOISE_BLOCK - 1, np.zeros(1)
        parts, earliest = [self._latest], self._drawn
        while self._drawn < last:
            block, place = divmod(self._drawn + 1, _NOISE_BLOCK)
            if not place:
                self._random = self.state.random(NOISE, self.number, block)
            parts.append(self._random.standard_normal(min(last - self._drawn, _NOISE_BLOCK - place)))
            self._drawn += parts[-1].size
        self._latest = parts[-1][-1:].copy()
        return np.concatenate(parts)[first - earliest :]


class CurrentSource:
    """Mixed in ahead of a PyNN source."""

    _simulator: Simulator
    _waveform = Waveform
    default_parameters: dict[str, Any]
    get_schema: Any

    def __init__(self, **parameters: Any) -> None:
        self._state = self._simulator.state
        self._output = self._waveform(self._state)
        self.set_parameters(**self._defaults() | parameters)
        self._state.current_sources.append(self)

    def _defaults(self) -> dict[str, Any]:
        return self.default_parameters

    def __getattr__(self, name: str) -> Any:
        if name not in self.default_parameters:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return self._output.parameters[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.default_parameters:
            self.set_parameters(**{name: value})
        else:
            object.__setattr__(self, name, value)

    @property
    def parameter_space(self) -> ParameterSpace:
        return ParameterSpace(units.plain_parameters(self, self._output.parameters), self.get_schema(), (1,))

    def get_parameters(self) -> dict[str, Any]:
        return dict(self._output.parameters)

    def set_parameters(self, copy: bool = True, **parameters: Any) -> None:
        if unknown := parameters.keys() - self.default_parameters.keys():
            raise errors.NonExistentParameterError(min(unknown), type(self).__name__, list(self.default_parameters))
        changed = {}
        for name, lazy in ParameterSpace(units.plain_parameters(self, parameters), self.get_schema(), (1,)).items():
            value = changed[name] = values.evaluated(name, values.drawable(lazy, self._state), 1)[0]
            column = np.ravel(value.value if isinstance(value, ArrayParameter) else value)
            values.require(name, column, np.isfinite(column) | (name == "stop"), "a finite number")
        self._output.change(self._output.parameters | changed)

    def inject_into(self, cells: Any) -> None:
        """Inject into a population, a view, an assembly or a list of cells."""
        self._state.require_current(type(self).__name__)
        members = cells._members if hasattr(cells, "_members") else [cell.as_view()._members[0] for cell in cells]
        for population, indices in members:
            if not population.celltype.injectable:
                raise TypeError(f"Can't inject current into {type(population.celltype).__name__}.")
            if population._state is not self._state:
                raise BackendError(f"{population.label} belongs to the other simulator or to an earlier setup()")
            population._cells.expect_current(indices)
        places = self._output.electrodes
        for population, indices in members:
            places.append(Electrode((self._output.number, len(places)), population._cells.number, indices))

    def record(self) -> None:
        if self._output.recorded is None:
            self._output.recorded = []

    def get_data(self) -> neo.AnalogSignal:
        """The current at every tick since record() or the last reset()."""
        if self._output.recorded is None:
            raise ValidationError(type(self).__name__, "it is not recorded; call record() before run()")
        now, dt = self._state.tick, self._state.dt
        current = np.concatenate([*self._output.recorded, self._output.between(now, now + 1)])
        start = grid.to_ms(now + 1 - current.size, dt)
        return neo.AnalogSignal(current, units="nA", t_start=start * pq.ms, sampling_period=dt * pq.ms)


class DCSource(CurrentSource, electrodes.DCSource):
    __doc__ = electrodes.DCSource.__doc__


class ACSource(CurrentSource, electrodes.ACSource):
    __doc__ = electrodes.ACSource.__doc__
    _waveform = _Sine


class StepCurrentSource(CurrentSource, electrodes.StepCurrentSource):
    __doc__ = electrodes.StepCurrentSource.__doc__
    _waveform = _Steps


class NoisyCurrentSource(CurrentSource, electrodes.NoisyCurrentSource):
    __doc__ = electrodes.NoisyCurrentSource.__doc__
    _waveform = _Noise

    def _defaults(self) -> dict[str, Any]:
        return self.default_parameters | {"dt": self._state.dt}


CURRENT_SOURCES = (DCSource, ACSource, StepCurrentSource, NoisyCurrentSource)
