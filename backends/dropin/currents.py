"""Current sources. Each is one waveform, worked out here for every step, and the same in all cells it is put into."""

from typing import Any

import neo
import numpy as np
import quantities as pq
from pyNN import errors
from pyNN.parameters import ArrayParameter, ParameterSpace
from pyNN.standardmodels import electrodes

from reverbnet.backends.dropin import grid, values
from reverbnet.backends.dropin.engine import Electrode, Window
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models import checks
from reverbnet.models.errors import BackendError, ValidationError

_NOISE_BLOCK = 4096


class _CurrentSource:
    """Mixed in ahead of a PyNN source. The value at tick k flows during the step from k to k + 1."""

    _simulator: Simulator
    default_parameters: dict[str, Any]
    get_schema: Any

    def __init__(self, **parameters: Any) -> None:
        self._values: dict[str, Any] = {}
        self._state = self._simulator.state
        self._number = len(self._state.current_sources)
        self._electrodes: list[Electrode] = []
        self._recorded: list[np.ndarray] | None = None
        self.set_parameters(**self._defaults() | parameters)
        self._state.current_sources.append(self)

    def _defaults(self) -> dict[str, Any]:
        return self.default_parameters

    def __getattr__(self, name: str) -> Any:
        if name not in self.default_parameters:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return self._values[name]

    @property
    def parameter_space(self) -> ParameterSpace:
        return ParameterSpace(self._values, self.get_schema(), (1,))

    def get_parameters(self) -> dict[str, Any]:
        return dict(self._values)

    def set_parameters(self, copy: bool = True, **parameters: Any) -> None:
        if unknown := parameters.keys() - self.default_parameters.keys():
            raise errors.NonExistentParameterError(min(unknown), type(self).__name__, list(self.default_parameters))
        space = ParameterSpace(parameters, self.get_schema(), (1,))
        changed = self._values | {name: values.evaluated(name, lazy, 1)[0] for name, lazy in space.items()}
        for name, value in changed.items():
            column = np.ravel(value.value if isinstance(value, ArrayParameter) else value)
            values.require(name, column, np.isfinite(column) | (name == "stop"), "a finite number")
        self._check(changed)
        self._values = changed

    def _check(self, parameters: dict[str, Any]) -> None:
        if parameters["stop"] < parameters["start"]:
            raise ValidationError(
                "stop", f"expected start ({parameters['start']:g} ms) or later, got {parameters['stop']:g}"
            )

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
        self._electrodes += [Electrode(population._cells.number, indices) for population, indices in members]

    def record(self) -> None:
        if self._recorded is None:
            self._recorded = []

    def get_data(self) -> neo.AnalogSignal:
        """The current at every tick since record() or the last reset()."""
        if self._recorded is None:
            raise ValidationError(type(self).__name__, "it is not recorded; call record() before run()")
        now, dt = self._state.tick, self._state.dt
        current = np.concatenate([*self._recorded, self._at(np.array([now]))])
        start = grid.to_ms(now + 1 - current.size, dt)
        return neo.AnalogSignal(current, units="nA", t_start=start * pq.ms, sampling_period=dt * pq.ms)

    def _restart(self) -> None:
        if self._recorded is not None:
            self._recorded = []

    def _contribute(self, window: Window) -> None:
        current = self._at(np.arange(window.start, window.stop))
        window.currents.update(dict.fromkeys(self._electrodes, current))
        if self._recorded is not None:
            self._recorded.append(current)

    def _at(self, ticks: np.ndarray) -> np.ndarray:
        start, stop = grid.to_ticks([self.start, self.stop], self._state.dt)
        on, current = (ticks >= start) & (ticks < stop), np.zeros(ticks.size)
        if on.any():
            current[on] = self._since_start(ticks[on] - start)
        return current

    def _since_start(self, ticks: np.ndarray) -> np.ndarray:
        return np.full(ticks.size, self.amplitude)


class DCSource(_CurrentSource, electrodes.DCSource):
    __doc__ = electrodes.DCSource.__doc__


class ACSource(_CurrentSource, electrodes.ACSource):
    __doc__ = electrodes.ACSource.__doc__

    def _since_start(self, ticks: np.ndarray) -> np.ndarray:
        angle = 2 * np.pi * self.frequency * ticks * self._state.dt / 1000 + np.radians(self.phase)
        return self.offset + self.amplitude * np.sin(angle)


class StepCurrentSource(_CurrentSource, electrodes.StepCurrentSource):
    __doc__ = electrodes.StepCurrentSource.__doc__

    def _check(self, parameters: dict[str, Any]) -> None:
        times = parameters["times"].value
        values.require("times", times, (times >= 0) & (np.diff(times, prepend=-1) > 0), "rising times of 0 or more")

    def _at(self, ticks: np.ndarray) -> np.ndarray:
        times, amplitudes = self.times.value, self.amplitudes.value
        if times.size != amplitudes.size:  # not checked sooner, since the two may be set one after the other
            raise ValidationError("amplitudes", f"expected one for each of {times.size} times, got {amplitudes.size}")
        return np.append(0.0, amplitudes)[np.searchsorted(grid.to_ticks(times, self._state.dt), ticks, side="right")]


class NoisyCurrentSource(_CurrentSource, electrodes.NoisyCurrentSource):
    __doc__ = electrodes.NoisyCurrentSource.__doc__

    def _defaults(self) -> dict[str, Any]:
        return self.default_parameters | {"dt": self._state.dt}

    def _check(self, parameters: dict[str, Any]) -> None:
        super()._check(parameters)
        checks.non_negative("stdev", parameters["stdev"])
        checks.ticks("dt", parameters["dt"], self._state.dt, least=1)

    def _since_start(self, ticks: np.ndarray) -> np.ndarray:
        """Each block of draws has its own seed, so the noise does not depend on how a run is cut up."""
        draws = ticks // grid.to_ticks(self.dt, self._state.dt)
        blocks = range(draws[0] // _NOISE_BLOCK, draws[-1] // _NOISE_BLOCK + 1)
        noise = np.concatenate(
            [self._state.random(1, self._number, block).standard_normal(_NOISE_BLOCK) for block in blocks]
        )
        return self.mean + self.stdev * noise[draws - blocks[0] * _NOISE_BLOCK]


CURRENT_SOURCES = (DCSource, ACSource, StepCurrentSource, NoisyCurrentSource)
