"""Why one neuron, built alike and given the same spikes, fires on one simulator and not on the other.

A convention moves an event by whole ticks, or a reset within one, so the two traces part abruptly. A method of
integration lets them creep apart, until a threshold happens to lie between them.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from reverbnet.analysis.comparison.divergence import TOLERANCE, Divergence
from reverbnet.analysis.comparison.observation import Trace

_THRESHOLDS = ("v_spike", "v_thresh", "V_peak", "V_th")
_RESETS = ("v_reset", "V_reset", "c")
_ROUNDING = 1e-9  # of a trace
_VISIBLE = 1e-6
_NEAR = 3  # ticks by which a convention may move an event
_SPIKE_WIDTH = 2.0  # ms
_GROWTH = 3  # by which a drift may grow in one step
_ABRUPT = 20  # times the difference before


class Reading(NamedTuple):
    cause: str
    evidence: str
    margin: float | None = None  # by which the silent backend stayed below the threshold
    difference: float | None = None  # between the traces, a tick before


def threshold_among(parameters: Mapping[str, Any], variable: str) -> float | None:
    sharp = parameters.get("delta_T") == 0  # an exponential cell without its exponential fires at v_thresh
    names = [name for name in _THRESHOLDS if name in parameters and not (sharp and name == "v_spike")]
    return float(parameters[names[0]]) if names and variable in ("v", "V_m") else None


class TwoTraces:
    """Both on one grid, where `now` is the first sample that can show the spike. Both share the `earlier` spikes."""

    def __init__(
        self,
        traces: Mapping[str, Trace],
        variable: str,
        found: Divergence,
        dt: float,
        earlier: np.ndarray,
        parameters: Mapping[str, Any],
    ) -> None:
        self.found, self.dt, self.variable, self.parameters = found, dt, variable, parameters
        first = round(max(trace.times[0] for trace in traces.values()) / dt)
        last = max(first, round(min(trace.times[-1] for trace in traces.values()) / dt))
        self.times = np.arange(first, last + 1) * dt
        self.fired, self.silent = (self._on_grid(traces[backend]) for backend in (found.fired, found.silent))
        self.gap = np.abs(self.fired - self.silent)
        self.now = int(np.clip(self._sample(found.time), 0, self.times.size - 1))
        self.spikes = [sample for sample in map(self._sample, earlier) if 0 <= sample < self.now]
        self.unit = "" if (unit := traces[found.fired].unit) == "dimensionless" else f" {unit}"
        self.resets = any(name in parameters for name in _RESETS)
        self.late = np.inf if found.next_spike is None else found.next_spike - found.time
        self.threshold = threshold_among(parameters, variable)
        self.margin = None if self.threshold is None else self.threshold - float(self.silent[self.now])
        self.drift = float(self.gap[max(0, self.now - 2) : max(1, self.now)].max())

    def read(self) -> Reading:
        found = self._kink() or self._reset() or self._off_grid() or self._graze() or self._stamp()
        return found or self._crossing()

    def _kink(self) -> Reading | None:
        """An arriving spike, a current's onset or the end of a refractory period bends one trace and not the other."""
        if self.now < 2:
            return None
        bends = [np.diff(trace, 2, prepend=trace[0], append=trace[-1]) for trace in (self.fired, self.silent)]
        bends[0][0] = bends[1][0] = 0
        mismatch = np.abs(bends[0] - bends[1])
        size = maximum_filter1d(np.maximum(*np.abs(bends)), 3, origin=1)
        before = np.append(0, maximum_filter1d(mismatch, 5, origin=2)[:-1])
        abrupt = (mismatch > size / 2) & (mismatch > _VISIBLE) & (mismatch > _ABRUPT * before)
        abrupt[self.now - 1 :] = False
        for spike in self.spikes:
            abrupt[max(0, spike - 1) : spike + 1] = False
        for at in np.flatnonzero(abrupt)[:1]:
            leader = int(abs(bends[1][at]) > abs(bends[0][at]))
            names = (self.found.fired, self.found.silent)
            turns = f"{self.variable} changes course after {self.times[at]:.12g} ms on {names[leader]}"
            own, other = (bends[side][at + 1 : at + 1 + _NEAR] / bends[leader][at] for side in (leader, 1 - leader))
            for lag in np.flatnonzero((other > 0.5) & (other - own > 0.5))[:1] + 1:
                return Reading("timing", f"Its {turns}, and does so {_ticks(lag)} later on {names[1 - leader]}.")
            return Reading("input", f"Its {turns}, and not alike on {names[1 - leader]}: what reached it differed.")
        return None

    def _reset(self) -> Reading | None:
        """The traces were in step up to a spike that both share, and come out of its reset at different moments."""
        if not self.resets:
            return None
        lag = self.gap[1:] / np.maximum(np.abs(np.diff(self.silent)), _ROUNDING) * self.dt
        for previous, spike, following in zip(
            [0, *self.spikes], self.spikes, [*self.spikes[1:], self.now], strict=False
        ):
            moving = spike + 1 + np.flatnonzero(self.gap[spike + 2 : following] > _VISIBLE)[:_NEAR]
            # Held at the reset value until then, or never: else it is only the drift of the next interval.
            if not moving.size or spike - previous < _NEAR or np.ptp(self.fired[spike + 1 : moving[0] + 1]) > _VISIBLE:
                continue
            after = float(np.median(lag[moving]))
            if after > max(_ABRUPT * np.median(lag[previous : spike - 1]), self.dt / 100) and self._stays(moving):
                return Reading(
                    "timing",
                    f"The traces are in step up to its spike at {self.times[spike]:.12g} ms, and go on from that "
                    f"reset {after:.2g} ms apart: the simulators place its moment differently.",
                )
        return None

    def _off_grid(self) -> Reading | None:
        found = self.found
        if found.next_spike is not None and self.late < self.dt:
            for backend, time in ((found.fired, found.time), (found.silent, found.next_spike)):
                if abs(time - round(time / self.dt) * self.dt) > TOLERANCE:
                    return Reading("timing", f"Both fire within a step, and {backend} places the spike between ticks.")
        return None

    def _graze(self) -> Reading | None:
        """The drift between the traces is enough to put the threshold between them."""
        if self.margin is not None and 0 < self.margin <= _GROWTH * self.drift + _ROUNDING:
            return self._by_integration()
        return None

    def _stamp(self) -> Reading | None:
        """Both traces show the spike at one time, and the simulators give it different ones."""
        if self.late > max(_SPIKE_WIDTH, _NEAR * self.dt):
            return None
        late = round(self.late / self.dt)
        window = slice(max(0, self.now - 1), self.now + late + round(_SPIKE_WIDTH / self.dt) + 1)
        if self.times[window].size < 2:
            return None
        falls = [int(np.diff(trace[window]).argmin()) for trace in (self.fired, self.silent)]
        # A cell without a reset has a round peak, whose highest sample the least drift can move by a tick.
        play = 0 if self.resets else 1
        if abs(falls[1] - falls[0]) <= play < late:
            dated = f"{self.found.fired} dates it {_ticks(late)} earlier"
            return Reading("timing", f"Its {self.variable} shows the spike at the same time on both, but {dated}.")
        return None

    def _crossing(self) -> Reading:
        silent, margin, drift = self.found.silent, self.margin, self.drift
        if margin is not None and margin <= 0:
            reached = f"Its {self.variable} has reached the threshold of {self.threshold:g}{self.unit} on {silent} too"
            return Reading("timing", f"{reached}, which tests for it by another rule or at another moment.")
        # An exponential cell's last step is so steep that any drift leaves it far short.
        steep = margin is None or self.threshold == self.parameters.get("v_spike")
        if drift > _ROUNDING if steep else (margin or 0) < _ABRUPT * drift:
            return self._by_integration()
        agree = f"The traces agree to {drift:.2g}{self.unit}" if drift else "The traces are equal"
        if self.late < (_NEAR + 0.5) * self.dt:
            late = _ticks(round(self.late / self.dt))
            return Reading("timing", f"{agree}, and what makes it fire takes effect {late} later on {silent}.")
        return Reading("input", f"{agree} until the spike, so what makes it fire did not reach it on {silent}.")

    def _by_integration(self) -> Reading:
        apart = f"A tick before, the traces had drifted {self.drift:.2g}{self.unit} apart."
        if self.margin is None:
            sooner = f"Its {self.variable} drifts, and comes to the spike sooner on {self.found.fired}."
            return Reading("integration", f"{sooner} {apart}", None, self.drift)
        grazed = f"It grazed its threshold of {self.threshold:g}{self.unit}"
        short = f"{self.found.silent} stayed {self.margin:.2g}{self.unit} short"
        return Reading("integration", f"{grazed}: {short}. {apart}", self.margin, self.drift)

    def _stays(self, moving: np.ndarray) -> bool:
        """An offset is there at once, where an error of integration would grow from tick to tick."""
        return bool(self.gap[moving[-1] + 1] < 1.5 * self.gap[moving[0] + 1])

    def _sample(self, time: float) -> int:
        return int(np.ceil((time - self.times[0] - TOLERANCE) / self.dt))

    def _on_grid(self, trace: Trace) -> np.ndarray:
        """Sample times carry rounding, which must not mix a reset into the sample before it."""
        ticks = trace.times / self.dt
        ticks = np.where(np.abs(ticks - ticks.round()) < 1e-3, ticks.round(), ticks)
        return np.interp((self.times / self.dt).round(), ticks, trace.values)


def _ticks(count: int) -> str:
    return "a tick" if count == 1 else f"{count} ticks"
