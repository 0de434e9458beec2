"""The simulation since the last setup(): its clock, its parts, and the loop that runs them on an engine."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyNN.common.control import BaseState

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.engine import Engine, Settings, Window
from reverbnet.models import checks
from reverbnet.models.errors import BackendError

_LONGEST_WINDOW = 20_000  # ticks; bounds the input spikes and currents that are held at a time
_SPARE_DELAY = 20.0  # ms
_SMALL_NETWORK = 500  # cells

StartEngine = Callable[[Settings, int], Engine]
"""Makes an engine from the settings and the longest delay in ticks that it must allow for."""


class Simulator:
    """What PyNN's common classes expect of a backend's `simulator` module, and the models that it can run."""

    def __init__(self, name: str, start_engine: StartEngine, models: Iterable[Any]) -> None:
        self.name = name
        self.start_engine = start_engine
        self.models = {model.pynn_type: model for model in models}
        self.state = State(self, Settings())

    def model_of(self, pynn_object: object) -> Any:
        for kind in type(pynn_object).__mro__:
            if kind in self.models:
                return self.models[kind]
        raise BackendError(f"reverbnet's {self.name} module cannot run {type(pynn_object).__name__}")


class State(BaseState):
    mpi_rank = 0
    num_processes = 1

    def __init__(self, simulator: Simulator, settings: Settings) -> None:
        super().__init__()
        self.simulator = simulator
        self.settings = settings
        self.dt = settings.dt
        self.tick = 0
        self.segment_counter = 0
        self.id_counter = 0
        self.populations: list[Any] = []
        self.projections: list[Any] = []
        self.current_sources: list[Any] = []
        self.engine: Engine | None = None
        self._interrupted = False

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
        return [ticks for projection in self.projections for ticks in projection._delay_extremes()]

    def random(self, *stream: int) -> np.random.Generator:
        """The same numbers on either simulator, and new ones after each reset()."""
        return np.random.default_rng([self.settings.seed, self.segment_counter, *stream])

    def require_current(self, what: str) -> None:
        if self is not self.simulator.state:
            raise BackendError(f"{what} was made before the last setup(); make it again")

    def run_until(self, time: float) -> None:
        stop = int(grid.to_ticks(checks.number("run time", time), self.dt))
        if self._interrupted:
            raise BackendError("the last run() did not finish; call reset() or setup() before running again")
        self.running = True
        self._interrupted = True
        if self.engine is None:
            self.engine = self.simulator.start_engine(self.settings, self._room_for_delays())
        models = [population._cells.model for population in self.populations if population._cells.model]
        self.engine.prepare(models + [projection._model for projection in self.projections])
        for population in self.populations:
            population._cells.send_changes(self.engine)
        for projection in self.projections:
            projection._send_changes(self.engine)
        while self.tick < stop:
            self._advance(self.engine, Window(start=self.tick, stop=min(stop, self.tick + _LONGEST_WINDOW)))
        self._interrupted = False

    def _room_for_delays(self) -> int:
        """In ticks. A small network gets room for longer delays than it has, which later projections may bring."""
        spare = _SPARE_DELAY if self.settings.max_delay is None and self.id_counter <= _SMALL_NETWORK else 0
        return int(grid.to_ticks(max(self.max_delay, spare), self.dt))

    def _advance(self, engine: Engine, window: Window) -> None:
        for population in self.populations:
            population._cells.contribute(window)
            population.recorder.contribute(window)
        for source in self.current_sources:
            source._contribute(window)
        recorded = engine.advance(window)
        for population in self.populations:
            population.recorder.collect(window, recorded)
        self.tick = window.stop

    def reset(self) -> None:
        """Back to time 0 on a new engine, so that nothing of the last run is left over."""
        self.engine = None
        self.tick = 0
        self.running = self._interrupted = False
        self.segment_counter += 1
        for population in self.populations:
            population._cells.restart()
        for part in (*self.projections, *self.current_sources):
            part._restart()
