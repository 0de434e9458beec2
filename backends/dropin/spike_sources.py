"""Spike sources. Their spikes are worked out here, in NumPy, so that both simulators are given the same ones."""

import warnings
from typing import Any

import numpy as np

from reverbnet.backends.dropin import grid, values
from reverbnet.backends.dropin.engine import Engine, Spikes, Window
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.part import Part
from reverbnet.backends.dropin.state import State
from reverbnet.models.errors import ValidationError


class Sources(Part):
    def __init__(self, state: State, size: int, celltype: Any, parameters: Columns) -> None:
        self.state = state
        self.number = len(state.populations)
        self.size = size
        self.initial: Columns = {}
        self._check(parameters)
        self.parameters = parameters
        self._changed = np.ones(size, bool)
        self._coming = Spikes.joined([])
        self.restart()

    def restart(self) -> None:
        self._placed = False

    def _check(self, parameters: Columns) -> None:
        raise NotImplementedError

    def change(self, cells: np.ndarray, columns: Columns) -> None:
        """Takes time in proportion to the cells that change: the spikes are worked out at the next run."""
        self._check({name: column[cells] for name, column in self.parameters.items()} | columns)
        for name, column in columns.items():
            self._changed[cells] |= column.dtype == object or self.parameters[name][cells] != column
            self.parameters[name][cells] = column

    def initialize(self, name: str, cells: np.ndarray, lazy: Any) -> None:
        raise ValidationError(name, "a spike source has no state to initialise")

    def send_changes(self, engine: Engine) -> None:
        if not self._placed:
            engine.add_sources(self.number, self.size)
            self._placed = True
        if self._changed.any():
            self._take_up(self._changed)
            self._changed = np.zeros(self.size, bool)

    def _take_up(self, changed: np.ndarray) -> None:
        raise NotImplementedError


class ListedSources(Sources):
    """SpikeSourceArray. Its spikes are kept in order of tick."""

    def restart(self) -> None:
        super().restart()
        self._followed = Spikes.joined([])

    def _check(self, parameters: Columns) -> None:
        times = np.concatenate([train.value for train in parameters["spike_times"]])
        values.require("spike_times", times, np.isfinite(times) & (times >= 0), "finite times of 0 or more")

    def _take_up(self, changed: np.ndarray) -> None:
        trains = [train.value for train in self.parameters["spike_times"]]
        cells = np.repeat(np.arange(self.size), [train.size for train in trains])
        placed = grid.to_fractions if self.state.settings.off_grid else grid.to_ticks
        self._coming = Spikes(cells, placed(np.concatenate(trains), self.state.dt)).ordered()

    def contribute(self, window: Window) -> None:
        spikes = self._coming.where(slice(*np.searchsorted(self._coming.ticks, [window.start, window.stop], "right")))
        if self._followed is not self._coming:
            spikes = Spikes.joined([self._new_at(window.start), spikes])
            self._warn_of_missed(window.start)
            self._followed = self._coming
        window.inputs[self.number] = spikes

    def _new_at(self, now: int) -> Spikes:
        """Spikes listed for this very tick, less those that the last run has sent already."""
        listed, sent = (
            np.bincount(s.cells[s.ticks == now], minlength=self.size) for s in (self._coming, self._followed)
        )
        cells = np.repeat(np.arange(self.size), np.maximum(listed - sent, 0))
        return Spikes(cells, np.full(cells.size, now))

    def _warn_of_missed(self, now: int) -> None:
        past, known = (spikes.where(spikes.ticks < now) for spikes in (self._coming, self._followed))
        missed = past.ticks[~np.isin(past.ticks * self.size + past.cells, known.ticks * self.size + known.cells)]
        if missed.size:
            warnings.warn(
                f"spike_times: {missed.size} new spike(s), the first at {missed[0] * self.state.dt:g} ms, lie before "
                f"the present time of {self.state.t:g} ms and are not sent",
                stacklevel=6,
            )
