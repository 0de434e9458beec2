"""The simulation since the last setup(): its clock, its parts, and the loop that runs them on an engine."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from pyNN import common
from pyNN.common.control import BaseState
from pyNN.random import NumpyRNG

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.drive import DriveCheck
from reverbnet.backends.dropin.engine import Engine, Settings, Window
from reverbnet.backends.dropin.model import Family
from reverbnet.models import checks
from reverbnet.models.errors import BackendError

# A run is cut into windows, which bound the input spikes, currents and samples that are under way at a time.
_LONGEST_WINDOW = 20_000  # ticks
_VALUES_IN_A_WINDOW = 400_000
_VALUES_FOR_A_CELL = 50  # in a large network, where starting a window takes a time that grows with it

_STRIDES_WITH_CURRENTS = 20  # in a run, of which NEST takes the first tick by tick
_SPARE_DELAY = 20.0  # ms
_SMALL_NETWORK = 500  # cells

SPIKES, NOISE, SYNAPSES, CELLS, NATIVE, INITIAL = range(6)
"""The streams of random numbers."""

StartEngine = Callable[[Settings, int], Engine]
"""Makes an engine from the settings and the longest delay in ticks that it must allow for."""


class Simulator:
    """What PyNN's common classes expect of a backend's `simulator` module, and the models that it can run.

    Only one with `off_grid` models, which then replace the others of their types, has spikes between ticks.
    `on_setup` is given the simulation that setup() replaces.
    """

    def __init__(
        self,
        name: str,
        start_engine: StartEngine,
        models: Iterable[Any],
        off_grid: Iterable[Any] = (),
        on_setup: Callable[["State"], None] = lambda state: None,
    ) -> None:
        self.name = name
        self.start_engine = start_engine
        self.models = {model.pynn_type: model for model in models}
        self.off_grid = {model.pynn_type: model for model in off_grid}
        self._on_setup = on_setup
        self.state = State(self, Settings())

    def model_of(self, pynn_object: object) -> Any:
        models = self.models | self.off_grid if self.state.settings.off_grid else self.models
        found = [models[kind] for kind in type(pynn_object).__mro__ if kind in models]
        if families := [model for model in found if isinstance(model, Family)]:
            return families[0].model_for(pynn_object)
        if found:
            return found[0]
        raise BackendError(f"reverbnet's {self.name} module cannot run {type(pynn_object).__name__}")

    def set_up(self, settings: Settings) -> None:
        earlier, self.state = self.state, State(self, settings)
        self.state.write_on_end = earlier.write_on_end
        earlier.close()
        self._on_setup(earlier)

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        """A simulation of its own for the block, after which PyNN's default labels count on as if it had not been."""
        theirs, self.state = self.state, State(self, Settings())
        counts = common.Population._nPop, common.Projection._nProj, common.Assembly._count
        try:
            yield
        finally:
            ours, self.state = self.state, theirs
            common.Population._nPop, common.Projection._nProj, common.Assembly._count = counts
            ours.close()


class _Stream(NumpyRNG):
    """What a NativeRNG draws from. PyNN cannot copy a simulator's generator, so its draws never repeat."""

    native = True

    def __deepcopy__(self, memo: Any) -> "_Stream":
        return self


class State(BaseState):
    mpi_rank = 0
    num_processes = 1

    def __init__(self, simulator: Simulator, settings: Settings) -> None:
        super().__init__()
        self.simulator = simulator
        self.settings = settings
        self.dt = settings.dt
        self.segment_counter = 0
        self.id_counter = 0
        self.populations: list[Any] = []
        self.projections: list[Any] = []
        self.current_sources: list[Any] = []
        self.recorders: list[Any] = []
        self.engine: Engine | None = None
        self.rebuilt = True  # whether parts or connections have changed since the engine was started
        self._spent: Engine | None = None
        self._stride = 1
        self._native_streams: dict[int | None, NumpyRNG] = {}
        self._start_trial()

    def _start_trial(self) -> None:
        self.tick = 0
        self.asked = 0.0  # ms; where the runs so far add up to, of which `tick` is the nearest
        self.drawn_from = 0  # the tick of the last redraw()
        self.running = self._interrupted = self._seeded = False
        self._key: tuple[int, ...] | None = None

    @property
    def t(self) -> float:
        return float(grid.to_ms(self.tick, self.dt))

    @property
    def min_delay(self) -> float:
        return self.settings.min_delay or float(grid.to_ms(min(self._delay_extremes(), default=1), self.dt))

    @property
    def max_delay(self) -> float:
        return self.settings.max_delay or float(grid.to_ms(max(self._delay_extremes(), default=1), self.dt))

    def _delay_extremes(self) -> list[int]:
        return [ticks for projection in self.projections for ticks in projection._wires.delay_extremes()]

    def random(self, *stream: int) -> np.random.Generator:
        """The same numbers on either simulator, and new ones after each reset() or redraw()."""
        if self._key is None:
            return np.random.default_rng([self.settings.seed, self.segment_counter, *stream])
        key = (len(self._key), *self._key)
        return np.random.default_rng(np.random.SeedSequence([self.settings.seed, *stream], spawn_key=key))

    def pynn_random(self, *stream: int) -> NumpyRNG:
        return _Stream(int(self.random(*stream).integers(2**32)))

    def native_stream(self, seed: int | None) -> NumpyRNG:
        if seed not in self._native_streams:
            self._native_streams[seed] = self.pynn_random(NATIVE) if seed is None else _Stream(seed % 2**32)
        return self._native_streams[seed]

    def redraw(self, key: tuple[int, ...]) -> None:
        self._key, self.drawn_from, self._seeded = key, self.tick, False
        for part in self._parts():
            part.redraw()

    def draws_randomly(self) -> bool:
        return any(part.draws for part in self._parts())

    def _parts(self) -> list[Any]:
        cells = [population._cells for population in self.populations]
        wires = [projection._wires for projection in self.projections]
        return [*cells, *wires, *(source._output for source in self.current_sources)]

    def require_current(self, what: str) -> None:
        if self is not self.simulator.state:
            raise BackendError(f"{what} was made before the last setup(); make it again")

    def run_until(self, time: float) -> None:
        stop = int(grid.to_ticks(checks.number("run time", time), self.dt))
        if self._interrupted:
            raise BackendError("the last run() did not finish; call reset() or setup() before running again")
        drive = DriveCheck(self)
        self.running = self._interrupted = True
        engine = self.engine = self.engine or self._start_engine(stop)
        parts = self._parts()
        engine.prepare([part.model for part in parts if part.model])
        for part in parts:
            part.send_changes(engine)
        if not self._seeded:
            engine.reseed(int(self.random(CELLS).integers(1, 2**32)))
            self._seeded = True
        parts += self.recorders
        length = self._window_length(sum(part.values_per_tick for part in parts))
        while self.tick < stop:
            self._advance(engine, parts, drive, Window(start=self.tick, stop=min(stop, self.tick + length)))
        self.asked = max(self.asked, round(float(time), 10))
        self._interrupted = False

    def _start_engine(self, stop: int) -> Engine:
        if self._spent and not self.rebuilt and self._spent.rewind():
            engine, self._spent = self._spent, None
            return engine
        self.close()
        self.rebuilt = False
        self._stride = self._stride_for(stop)
        settings = replace(self.settings, min_delay=self.min_delay, stride=self._stride)
        return self.simulator.start_engine(settings, self._room_for_delays())

    def _stride_for(self, stop: int) -> int:
        """NEST is up to three times as fast if it takes each cell through several ticks before it exchanges spikes.

        That changes nothing as long as every run ends with a stride, so one is chosen that fits the first run, and
        whole milliseconds.
        """
        models = filter(None, (population._cells.model for population in self.populations))
        if self.settings.off_grid or not all(model.takes_strides for model in models):
            return 1
        if self.settings.exchange == "min_delay":
            return int(grid.to_ticks(self.min_delay, self.dt))
        late_samples = any(recorder.samples_come_late for recorder in self.recorders)
        if self.settings.exchange == "tick" or self.settings.min_delay is None or late_samples:
            return 1
        longest = int(grid.to_ticks(self.settings.min_delay, self.dt))
        if any("spike_times" in population._cells.parameters for population in self.populations):
            longest -= 1  # a spike that is set for the present time is sent a tick late, by a way a tick shorter
        if self.current_sources:
            longest = min(longest, stop // _STRIDES_WITH_CURRENTS)
        fitting = math.gcd(stop, Fraction(self.dt).limit_denominator(10**7).denominator)
        return max((stride for stride in range(2, longest + 1) if fitting % stride == 0), default=1)

    def _room_for_delays(self) -> int:
        """In ticks. A small network gets room for longer delays than it has, which later projections may bring."""
        spare = _SPARE_DELAY if self.settings.max_delay is None and self.id_counter <= _SMALL_NETWORK else 0
        return int(grid.to_ticks(max(self.max_delay, self.min_delay, spare), self.dt))

    def _window_length(self, values_per_tick: float) -> int:
        room = max(_VALUES_IN_A_WINDOW, _VALUES_FOR_A_CELL * self.id_counter)
        length = int(min(_LONGEST_WINDOW, 10 + room / max(values_per_tick, 1)))
        return max(length - length % self._stride, self._stride)

    def _advance(self, engine: Engine, parts: list[Any], drive: DriveCheck, window: Window) -> None:
        for part in parts:
            part.contribute(window)
        drive.admit(window)
        recorded = engine.advance(window)
        for recorder in self.recorders:
            recorder.collect(window, recorded)
        self.tick = window.stop

    def reset(self) -> None:
        """Back to time 0, with nothing of the last run left over."""
        if self.engine:
            self._spent, self.engine = self.engine, None
            self.rebuilt |= self._interrupted
        self.segment_counter += 1
        self._start_trial()
        for part in self._parts():
            part.restart()

    def end(self) -> None:
        def keep_what_was_learnt() -> None:
            for projection in self.projections:
                projection._wires.remember()

        for engine in filter(None, (self.engine, self._spent)):
            engine.end(keep_what_was_learnt)

    def close(self) -> None:
        for engine in filter(None, (self.engine, self._spent)):
            engine.close()
        self._spent = None
