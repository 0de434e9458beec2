"""From a series to the spikes that a liquid hears."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from reverbnet.models import checks, trains
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.circuitry import DT, Raster
from reverbnet.protocols.signals.encoders import ENCODERS, HIGHEST_RATE, ChangeEncoder, Encoder, LevelEncoder
from reverbnet.protocols.signals.series import Form

MOST_INPUTS = 10_000
LONGEST_TRIAL = 600_000.0  # ms
_PACE, _LONGEST_STEP = 20.0, 8.0  # ms: n samples last _PACE √n, so that long series keep some detail at a bearable cost
_LONGEST_RECORDING = 500.0  # ms; longer trials of spikes are played faster
_SPIKE = 2**20  # Charge is counted in whole numbers, so that a stream does not depend on where it is cut.


@dataclass(frozen=True, kw_only=True, eq=False)
class Spiking:
    """A sample, or a ms of recorded spikes, lasts `step` ms in the liquid. No recording is shorter than `window` ms."""

    encoders: tuple[Encoder, ...]
    inputs: int
    step: float
    window: float = 0.0

    @classmethod
    def learnt(cls, series: list[Any], form: Form, encoder: Any, step: float | None) -> Self:
        if form.kind != "signals" and encoder not in ("auto", None):
            raise ValidationError("encoder", f"{form.kind} need no encoder; leave it at 'auto'")
        encoders: tuple[Encoder, ...] = ()
        inputs, window = form.channels, 0.0
        if form.kind == "spike trains":
            window = max(DT, *(trial.duration for trial in series))
            usual = min(1.0, _LONGEST_RECORDING / window)
        else:
            usual = min(_LONGEST_STEP, _PACE / math.sqrt(np.median([signal.shape[1] for signal in series])))
            if form.kind == "signals" and encoder is not None:
                encoders = tuple(one.fit(series) for one in _encoders(encoder))
                inputs = sum(len(one.encode(series[0][:, :1])) for one in encoders)
        if not 0 < inputs <= MOST_INPUTS:
            hint = "; arrays are (series, channels, time)" if form.kind == "signals" else ""
            raise ValidationError("X", f"expected 1 to {MOST_INPUTS:,} inputs to the liquid, got {inputs:,}{hint}")
        step = usual if step is None else checks.positive("step", step)
        return cls(encoders=encoders, inputs=inputs, step=step, window=window)

    def channel_of(self) -> NDArray[np.intp] | None:
        """The channel that each input encodes; None without an encoder."""
        if not self.encoders:
            return None
        channels = self.encoders[0].form_.channels
        sizes = (len(encoder.encode(np.zeros((channels, 1)))) // channels for encoder in self.encoders)
        return np.concatenate([np.repeat(np.arange(channels), size) for size in sizes])

    def ticks(self, series: Any) -> int:
        length = max(self.window, series.duration) if isinstance(series, trains.Spikes) else series.shape[1]
        if length * self.step > LONGEST_TRIAL:
            lasts = f"at {self.step:g} ms, a series lasts {length * self.step / 1000:,.0f} s in the liquid"
            raise ValidationError("step", f"{lasts}; expected at most {LONGEST_TRIAL / 1000:.0f} s")
        return max(1, math.ceil(length * self.step / DT - 1e-6))

    def __call__(self, series: Any) -> Raster:
        if not isinstance(series, trains.Spikes):
            return self.fire(self.rates(series))[0]
        ticks = self.ticks(series)
        return Raster(series.neuron, np.clip(series.bins(DT / self.step) + 1, 1, ticks), ticks)

    def rates(self, signal: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.encoders:
            return np.vstack([encoder.encode(signal) for encoder in self.encoders])
        if (signal < 0).any():
            raise ValidationError("X", f"without an encoder, expected rates of 0 Hz or more; got {np.nanmin(signal):g}")
        return np.minimum(np.nan_to_num(signal), HIGHEST_RATE)

    def fire(self, rates: NDArray[np.float64], held: Any = None) -> tuple[Raster, NDArray[np.int64]]:
        """Each input adds up its rate, and fires at every whole spike. Returns what each then still holds, too."""
        charge = np.rint(rates * (self.step / 1000 * _SPIKE)).astype(np.int64)
        after = np.cumsum(charge, axis=1) + (_SPIKE // 2 if held is None else held[:, None])
        before = (after - charge).ravel()
        counts = after.ravel() // _SPIKE - before // _SPIKE
        place = np.repeat(np.arange(counts.size), counts)
        nth = np.arange(1, place.size + 1) - (np.cumsum(counts) - counts)[place]
        within = (nth * _SPIKE - before[place] % _SPIKE) / charge.ravel()[place]
        source, sample = np.divmod(place, rates.shape[1])
        length, ticks = round(self.step / DT, 9), self.ticks(rates)
        whole, part = np.divmod(sample * length, 1)
        tick = (whole + np.ceil(part + within * length)).astype(np.int64)
        return Raster(source, np.minimum(tick, ticks), ticks), after[:, -1] % _SPIKE


def _encoders(given: Any) -> list[Encoder]:
    if isinstance(given, str) and given == "auto":
        return [ChangeEncoder(), LevelEncoder()]
    chosen = []
    for one in given if isinstance(given, list | tuple) and given else [given]:
        is_encoder = isinstance(one, Encoder)
        chosen.append(clone(one) if is_encoder else ENCODERS[checks.one_of("encoder", one, ENCODERS)]())
    return chosen
