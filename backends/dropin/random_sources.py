"""Random spike sources. Times are in ticks, and a spike is sent at the end of the tick in which it falls."""

import numpy as np

from reverbnet.backends.dropin import grid, values
from reverbnet.backends.dropin.engine import Spikes, Window
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.spike_sources import Sources
from reverbnet.backends.dropin.state import SPIKES
from reverbnet.models.errors import ValidationError

# Drawing by whole blocks makes the spikes independent of how a run is cut up.
_LONGEST_BLOCK = 1000  # ticks
_BLOCK_AFTER_A_CHANGE = 20  # ticks, and then doubling: a script that sets rates tends to set them again soon
_SPIKES_IN_A_BLOCK = 250_000
_SPIKES_FOR_A_CELL = 30  # in a block of a large population
_MOST_PER_TICK = 1000


class _RandomSources(Sources):
    """Subclasses set `_per_tick`, the population's mean number of spikes in a tick, and draw up to `_horizon`."""

    _per_tick = 0.0

    @property
    def draws(self) -> bool:
        return True

    @property
    def values_per_tick(self) -> float:
        return self._per_tick

    def restart(self) -> None:
        super().restart()
        self._start_afresh(settled=False)

    def redraw(self) -> None:
        self._start_afresh(settled=True)

    def _start_afresh(self, settled: bool) -> None:
        self._random = self.state.random(SPIKES, self.number)
        self._settled, self._fresh = settled, True
        self._last_sent = np.full(self.size, -np.inf)
        self._reached = np.zeros(self.size)
        self._changed[:] = True

    def _take_up(self, changed: np.ndarray) -> None:
        start, dt = self.parameters["start"], self.state.dt
        self._begin = grid.to_ticks(start, dt)
        self._end = grid.to_ticks(start + self.parameters["duration"], dt)
        self._horizon = self.state.tick
        self._block = _LONGEST_BLOCK if self._fresh else _BLOCK_AFTER_A_CHANGE
        self._coming = Spikes.joined([self._coming.where(~changed[self._coming.cells]), *self._resume(changed)])
        self._settled = self._fresh = False

    def _resume(self, changed: np.ndarray) -> list[Spikes]:
        """Start these cells from the present tick with their new parameters. It may draw their first spikes."""
        raise NotImplementedError

    def _draw_to_horizon(self, block: int) -> list[Spikes]:
        raise NotImplementedError

    def contribute(self, window: Window) -> None:
        parts = [self._coming]
        room = max(_SPIKES_IN_A_BLOCK, _SPIKES_FOR_A_CELL * self.size)
        while self._horizon < window.stop:
            block = int(min(self._block, 1 + room / max(self._per_tick, 1)))
            self._horizon += block
            self._block = min(2 * self._block, _LONGEST_BLOCK)
            parts += self._draw_to_horizon(block)
        coming = Spikes.joined(parts) if len(parts) > 1 else self._coming
        is_due = coming.ticks <= window.stop
        due = window.inputs[self.number] = coming.where(is_due)
        self._coming = coming.where(~is_due)
        if self.parameters.keys() & {"tau_refrac", "tbins"}:
            self._last_sent[due.cells] = due.ticks

    def _spikes(self, cells: np.ndarray, times: np.ndarray, after: int) -> Spikes:
        if self.state.settings.off_grid:
            return Spikes(cells, np.maximum(times, after + 1e-6))
        return Spikes(cells, np.maximum(np.ceil(times).astype(np.int64), after + 1))


class RenewalSources(_RandomSources):
    """An interval is a dead time plus a gamma variate: Poisson is the simplest."""

    def _check(self, parameters: Columns) -> None:
        for name, column in parameters.items():
            values.require(name, column, column >= 0, "0 or more")
        name, per_tick, shape, dead = self._intervals(parameters)
        values.require("alpha", shape, shape > 0, "a number above 0")
        values.require(name, parameters[name], per_tick <= _MOST_PER_TICK * shape, "at most 1,000 spikes a tick")
        values.require(name, parameters[name], per_tick * dead < 1, "a rate below 1 / tau_refrac")

    def _intervals(self, parameters: Columns) -> tuple[str, np.ndarray, np.ndarray, np.ndarray]:
        name, dt = "rate" if "rate" in parameters else "beta", self.state.dt
        ones = np.ones(parameters[name].size)
        return (
            name,
            parameters[name] * dt / 1000,
            parameters.get("alpha", ones),
            parameters.get("tau_refrac", 0 * ones) / dt,
        )

    def _resume(self, changed: np.ndarray) -> list[Spikes]:
        _, per_tick, self._shape, self._dead = self._intervals(self.parameters)
        with np.errstate(divide="ignore"):
            self._scale = 1 / per_tick - self._dead
        self._per_tick = float(np.sum(1 / (self._dead + self._shape * self._scale)))
        now = self.state.tick
        ready = np.maximum(np.maximum(self._begin, now), self._last_sent + self._dead)
        self._reached[changed] = np.where(np.isfinite(self._scale), ready - self._dead, np.inf)[changed]
        return [self._first_in_equilibrium(now)] if self._settled else []

    def _first_in_equilibrium(self, now: int) -> Spikes:
        """For the cells under way, a uniform point of an interval that is drawn in proportion to its length."""
        cells = np.flatnonzero(np.isfinite(self._scale))
        shape, scale, dead = self._shape[cells], self._scale[cells], self._dead[cells]
        longer = self._random.random(cells.size) < shape * scale / (dead + shape * scale)
        times = now + self._random.random(cells.size) * (dead + self._random.gamma(shape + longer, scale))
        begun = self._begin[cells] <= now
        self._reached[cells[begun]] = times[begun]
        sent = begun & (times <= self._end[cells])
        return self._spikes(cells[sent], times[sent], now)

    def _draw_to_horizon(self, block: int) -> list[Spikes]:
        parts = []
        while (cells := np.flatnonzero(self._reached + self._dead < np.minimum(self._horizon, self._end))).size:
            shape, scale, dead = self._shape[cells, None], self._scale[cells, None], self._dead[cells, None]
            size = cells.size, 1 + int(np.mean(block / (dead + shape * scale)))
            poisson = np.all(shape == 1)  # the same numbers, sooner
            times = self._random.standard_exponential(size) if poisson else self._random.standard_gamma(shape, size)
            times *= scale
            times += dead
            np.cumsum(times, 1, out=times)
            times += self._reached[cells, None]
            self._reached[cells] = times[:, -1]
            sent = (
                slice(None) if np.all(times[:, -1] <= self._end[cells]) else (times <= self._end[cells, None]).ravel()
            )
            parts.append(self._spikes(np.repeat(cells, size[1])[sent], times.ravel()[sent], self._horizon - block))
        return parts


class VaryingGammaSources(_RandomSources):
    """SpikeSourceInhGamma: from each of `tbins` on, the hazard is that of gamma intervals of shape a and scale b.

    An interval is drawn given the time since the last spike, and drawn again where a new bin begins. That is exact.
    """

    def _check(self, parameters: Columns) -> None:
        for name in ("start", "duration"):
            values.require(name, parameters[name], parameters[name] >= 0, "0 or more")
        for a, b, tbins in zip(
            *([each.value for each in parameters[name]] for name in ("a", "b", "tbins")), strict=True
        ):
            for name, column in (("a", a), ("b", b)):
                values.require(name, column, np.isfinite(column) & (column > 0), "numbers above 0")
            values.require("tbins", tbins, np.isfinite(tbins) & (np.diff(tbins, prepend=-1) > 0), "rising times")
            if a.size == b.size:
                values.require("b", b, 1000 * a * b * _MOST_PER_TICK >= self.state.dt, "at most 1,000 spikes a tick")

    def _resume(self, changed: np.ndarray) -> list[Spikes]:
        a, b, tbins = ([each.value for each in self.parameters[name]] for name in ("a", "b", "tbins"))
        sizes = np.array([[each.size for each in column] for column in (a, b, tbins)])
        if (wrong := sizes.T[np.any(sizes != sizes[0], axis=0) | (sizes[0] == 0)]).size:
            # Not checked sooner, since the three may be set one after the other.
            raise ValidationError("tbins", f"expected a, b and tbins of one length of 1 or more, got {wrong[0]}")
        dt, firsts = self.state.dt, np.cumsum(sizes[0]) - sizes[0]
        self._shape, self._scale = np.concatenate(a), 1000 * np.concatenate(b) / dt
        self._bin_end = np.concatenate([np.append(times[1:], np.inf) for times in tbins]) / dt
        self._per_tick = float(np.maximum.reduceat(1 / (self._shape * self._scale), firsts).sum())
        begin = np.maximum(self._begin, np.array([times[0] for times in tbins]) / dt)
        if self._fresh:
            self._last_spike = np.zeros(self.size)
        self._reached[changed] = np.maximum(begin, self.state.tick)[changed]
        self._last_spike[changed] = np.minimum(np.maximum(begin, self._last_sent), self._reached)[changed]
        self._bin = firsts + [
            np.searchsorted(times[1:] / dt, at, "right") for times, at in zip(tbins, self._reached, strict=True)
        ]
        return []

    def _draw_to_horizon(self, block: int) -> list[Spikes]:
        from scipy.special import gammaincc, gammainccinv  # slow to import

        parts = []
        while (cells := np.flatnonzero(self._reached < np.minimum(self._horizon, self._end))).size:
            bins, last, reached = self._bin[cells], self._last_spike[cells], self._reached[cells]
            shape, scale = self._shape[bins], self._scale[bins]
            survival = gammaincc(shape, (reached - last) / scale) * (1 - self._random.random(cells.size))
            times = last + scale * gammainccinv(shape, survival)
            overdue = survival == 0  # so long after the last spike, the hazard has reached 1 / scale
            times[overdue] = reached[overdue] + self._random.exponential(scale[overdue])
            fires = times < self._bin_end[bins]
            self._reached[cells] = np.where(fires, times, self._bin_end[bins])
            self._last_spike[cells[fires]] = times[fires]
            self._bin[cells[~fires]] += 1
            sent = fires & (times <= self._end[cells])
            parts.append(self._spikes(cells[sent], times[sent], self._horizon - block))
        return parts
