"""Encoders, which turn each channel of a signal into the firing rates of a few inputs."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.signals.series import Rates, Signal, read_like_training

HIGHEST_RATE = 10_000.0  # Hz: a spike in every tick
_QUANTILES = np.linspace(0, 1, 33)
_FIELD_WIDTH = 0.7  # of the distance between two fields


class Encoder(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """`transform` gives (series, inputs, time) rates in Hz, channel after channel. A missing channel is silent."""

    rate: float

    def fit(self, X: Any, y: Any = None) -> Self:
        signals = read_like_training(self, X, reset=True)
        if self.form_.kind == "spike trains":
            raise ValidationError("X", "expected sampled signals; spike trains enter a liquid without an encoder")
        if checks.positive("rate", self.rate) > HIGHEST_RATE:
            raise ValidationError("rate", f"expected at most {HIGHEST_RATE:,.0f} Hz, got {self.rate:g}")
        self._learn(signals)
        return self

    def transform(self, X: Any) -> Rates:
        check_is_fitted(self)
        encoded = [self.encode(signal) for signal in read_like_training(self, X, reset=False)]
        rates = np.full((len(encoded), len(encoded[0]), max(part.shape[1] for part in encoded)), np.nan)
        for row, part in zip(rates, encoded, strict=True):
            row[:, : part.shape[1]] = part
        return rates.view(Rates)

    def encode(self, signal: Signal) -> NDArray[np.float64]:
        """One series as (inputs, time). A rate depends on its own sample, and at most on the one before."""
        rates = self.rate * self._shares(signal).reshape(-1, signal.shape[1])
        return np.minimum(np.fmax(rates, 0), HIGHEST_RATE)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def _learn(self, signals: list[Signal]) -> None:
        raise NotImplementedError

    def _shares(self, signal: Signal) -> NDArray[np.float64]:
        """Multiples of `rate`, as (channels, inputs of a channel, time)."""
        raise NotImplementedError


class LevelEncoder(Encoder):
    """So many `levels` to a channel: Gaussian receptive fields with a peak of `rate` Hz, at the training's quantiles.

    >>> LevelEncoder(levels=3).fit_transform([[0.0, 5.0, 70.0]])[0].argmax(axis=0).tolist()
    [0, 1, 2]
    """

    def __init__(self, levels: int = 6, rate: float = 1000.0) -> None:
        self.levels = levels
        self.rate = rate

    def _learn(self, signals: list[Signal]) -> None:
        checks.whole("levels", self.levels, least=2, most=100)
        self.ranks_ = []  # for each channel its distinct quantiles, and the share of the values below each
        for values in _by_channel(signals):
            distinct, tie = np.unique(np.quantile(values, _QUANTILES), return_inverse=True)
            self.ranks_.append((distinct, np.bincount(tie, _QUANTILES) / np.bincount(tie)))

    def _shares(self, signal: Signal) -> NDArray[np.float64]:
        ranks = np.array([np.interp(channel, *known) for channel, known in zip(signal, self.ranks_, strict=True)])
        ranks[np.isnan(signal)] = np.nan
        distance = ranks[:, None] * (self.levels - 1) - np.arange(self.levels)[:, None]
        return np.exp(-0.5 * (distance / _FIELD_WIDTH) ** 2)


class ChangeEncoder(Encoder):
    """Two inputs to a channel, for its rises and its falls, which on the training data average `rate` Hz.

    A rate grows as the change since the last sample to the `power`. Below 1, small changes count beside large ones.

    >>> ChangeEncoder(rate=100, power=1).fit_transform([[0.0, 3.0, 2.0]])[0].tolist()
    [[0.0, 300.0, 0.0], [0.0, 0.0, 100.0]]
    """

    def __init__(self, rate: float = 1000.0, power: float = 0.7) -> None:
        self.rate = rate
        self.power = power

    def _learn(self, signals: list[Signal]) -> None:
        checks.positive("power", self.power)
        sizes = _by_channel([abs(np.diff(signal)) ** self.power for signal in signals])
        self.scale_ = np.array([values.mean() / 2 or 1.0 for values in sizes])

    def _shares(self, signal: Signal) -> NDArray[np.float64]:
        change = np.diff(signal, prepend=signal[:, :1])
        size = abs(change) ** self.power / self.scale_[:, None]
        return np.stack([size * (change > 0), size * (change < 0)], axis=1)


class RateEncoder(Encoder):
    """One input to a channel, whose rate rises evenly from 0 at the training's least value to `rate` at its greatest.

    >>> RateEncoder(rate=100).fit_transform([[2.0, 3.0, 6.0]]).tolist()
    [[[0.0, 25.0, 100.0]]]
    """

    def __init__(self, rate: float = 2000.0) -> None:
        self.rate = rate

    def _learn(self, signals: list[Signal]) -> None:
        self.least_, self.range_ = np.array([(row.min(), np.ptp(row) or 1.0) for row in _by_channel(signals)]).T

    def _shares(self, signal: Signal) -> NDArray[np.float64]:
        return (signal - self.least_[:, None]) / self.range_[:, None]


ENCODERS = {"levels": LevelEncoder, "changes": ChangeEncoder, "rates": RateEncoder}


def _by_channel(signals: list[Signal]) -> list[NDArray[np.float64]]:
    """Each channel's known values; a lone 0 if it has none."""
    known = (channel[~np.isnan(channel)] for channel in np.hstack(signals))
    return [values if values.size else np.zeros(1) for values in known]
