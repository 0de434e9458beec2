"""Spike sources. Their spikes are worked out here, in NumPy, so that both simulators are given the same ones."""

import warnings
from typing import Any

import numpy as np
from pyNN.standardmodels import cells as standard

from reverbnet.backends.dropin import grid, values
from reverbnet.backends.dropin.engine import Engine, Spikes, Window
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.state import State
from reverbnet.models.errors import ValidationError

_BLOCK = 1000  # ticks; drawing by whole blocks makes the spikes independent of how a run is cut up
_MOST_PER_TICK = 1000


class Sources:
    model = None

    def __init__(self, state: State, size: int, celltype: Any, parameters: Columns) -> None:
        self.state = state
        self.number = len(state.populations)
        self.size = size
        self._coming = Spikes.joined([])
        self.restart()
        self.change(parameters)

    def restart(self) -> None:
        self._placed = False

    def change(self, parameters: Columns) -> None:
        self.parameters = parameters

    def initialize(self, name: str, cells: np.ndarray, values: np.ndarray) -> None:
        raise ValidationError(name, "a spike source has no state to initialise")

    def send_changes(self, engine: Engine) -> None:
        if not self._placed:
            engine.add_sources(self.number, self.size)
            self._placed = True


class ListedSources(Sources):
    """SpikeSourceArray."""

    def restart(self) -> None:
        super().restart()
        self._followed = Spikes.joined([])

    def change(self, parameters: Columns) -> None:
        trains = [train.value for train in parameters["spike_times"]]
        times = np.concatenate(trains).astype(float)
        values.require("spike_times", times, np.isfinite(times) & (times >= 0), "finite times of 0 or more")
        cells = np.repeat(np.arange(self.size), [train.size for train in trains])
        self._coming = Spikes(cells, grid.to_ticks(times, self.state.dt)).ordered()
        super().change(parameters)

    def contribute(self, window: Window) -> None:
        spikes = self._coming.between(window.start + 1, window.stop)
        if self._followed is not self._coming:
            spikes = Spikes.joined([self._new_at(window.start), spikes])
            self._warn_of_missed(window.start)
            self._followed = self._coming
        window.inputs[self.number] = spikes

    def _new_at(self, now: int) -> Spikes:
        """Spikes listed for this very tick, less those that the last run has sent already."""
        listed, sent = (
            np.bincount(s.between(now, now).cells, minlength=self.size) for s in (self._coming, self._followed)
        )
        cells = np.repeat(np.arange(self.size), np.maximum(listed - sent, 0))
        return Spikes(cells, np.full(cells.size, now))

    def _warn_of_missed(self, now: int) -> None:
        past, known = self._coming.between(0, now - 1), self._followed.between(0, now - 1)
        missed = past.ticks[~np.isin(past.ticks * self.size + past.cells, known.ticks * self.size + known.cells)]
        if missed.size:
            warnings.warn(
                f"spike_times: {missed.size} new spike(s), the first at {missed[0] * self.state.dt:g} ms, lie before "
                f"the present time of {self.state.t:g} ms and are not sent",
                stacklevel=6,
            )


class RandomSources(Sources):
    """Renewal processes, in which an interval is a dead time plus a gamma variate: Poisson is the simplest."""

    def restart(self) -> None:
        super().restart()
        self._random = self.state.random(0, self.number)
        self._last_sent = np.full(self.size, -np.inf)
        self._drawn_for: Columns | None = None

    def change(self, parameters: Columns) -> None:
        dt = self.state.dt
        for name, column in parameters.items():
            values.require(name, column, column >= 0, "0 or more")
        shape = parameters.get("alpha", np.ones(self.size))
        values.require("alpha", shape, shape > 0, "a number above 0")
        dead = parameters.get("tau_refrac", np.zeros(self.size)) / dt
        name = "rate" if "rate" in parameters else "beta"
        per_tick = parameters[name] * dt / 1000
        values.require(name, parameters[name], per_tick <= _MOST_PER_TICK * shape, "at most 1,000 spikes a tick")
        values.require(name, parameters[name], per_tick * dead < 1, "a rate below 1 / tau_refrac")
        with np.errstate(divide="ignore"):
            self._scale = 1 / per_tick - dead
        self._shape, self._dead = shape, dead
        self._begin = grid.to_ticks(parameters["start"], dt)
        self._end = grid.to_ticks(parameters["start"] + parameters["duration"], dt)
        super().change(parameters)

    def contribute(self, window: Window) -> None:
        if self._drawn_for is not self.parameters:
            self._start_afresh(window.start)
        parts = [self._coming]
        while self._horizon < window.stop:
            self._horizon += _BLOCK
            parts += self._draw_to_horizon()
        coming = Spikes.joined(parts).ordered() if len(parts) > 1 else self._coming
        due = window.inputs[self.number] = coming.between(window.start + 1, window.stop)
        self._coming = coming.where(slice(due.ticks.size, None))
        self._last_sent[due.cells] = due.ticks

    def _start_afresh(self, now: int) -> None:
        self._drawn_for = self.parameters
        self._coming = Spikes.joined([])
        self._horizon = now
        ready = np.maximum(np.maximum(self._begin, now), self._last_sent + self._dead)
        self._reached = np.where(np.isfinite(self._scale), ready - self._dead, np.inf)

    def _draw_to_horizon(self) -> list[Spikes]:
        parts = []
        while (cells := np.flatnonzero(self._reached + self._dead < np.minimum(self._horizon, self._end))).size:
            shape, scale, dead = self._shape[cells, None], self._scale[cells, None], self._dead[cells, None]
            count = 1 + int(np.mean(_BLOCK / (dead + shape * scale)))
            times = self._reached[cells, None] + np.cumsum(
                dead + self._random.gamma(shape, scale, (cells.size, count)), 1
            )
            self._reached[cells] = times[:, -1]
            rows, columns = np.nonzero(times <= self._end[cells, None])
            ticks = np.maximum(np.ceil(times[rows, columns]), self._horizon - _BLOCK + 1)
            parts.append(Spikes(cells[rows], ticks.astype(np.int64)))
        return parts


SOURCES: dict[type, type[ListedSources | RandomSources]] = {
    standard.SpikeSourceArray: ListedSources,
    standard.SpikeSourcePoisson: RandomSources,
    standard.SpikeSourcePoissonRefractory: RandomSources,
    standard.SpikeSourceGamma: RandomSources,
}
