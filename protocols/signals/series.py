"""Whatever holds a user's series, as one array of (channels, time) or one trial of spikes for each."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils.validation import check_array, validate_data

from reverbnet.models import trains
from reverbnet.models.errors import ValidationError

Signal = NDArray[np.float64]
"""(channels, time). Only a channel that is missing throughout has NaN."""


class Rates(np.ndarray):
    """What an encoder gives: (series, inputs, time) in Hz, with NaN after the end of a shorter series."""


@dataclass(frozen=True)
class Form:
    """What new series must share with those of the training. `kind` is "signals", "rates" or "spike trains"."""

    kind: str
    channels: int
    names: tuple[str, ...] | None = None
    units: tuple[str, ...] | None = None  # of Neo signals, as is the sampling period in ms
    period: float | None = None


def read_series(X: Any, like: Form | None = None) -> tuple[list[Any], Form]:
    """A `Signal` or a `trains.Spikes` for each series. Neo signals are brought to the units and sampling of `like`."""
    items = listed(X)
    if not len(items):
        raise ValidationError("X", "expected at least one series, got none")
    if isinstance(items, list) and any(map(_holds_spikes, items)):
        single = [[item] if _is_train(item) else item for item in items]
        spikes = trains.read_trials(single, "X")
        return spikes, matched("X", Form("spike trains", spikes[0].neurons), like)
    signals = []
    for index, item in enumerate(items):
        values, form = read_channels(item, f"X[{index}]", like)
        like = matched(f"X[{index}]", replace(form, kind="rates") if isinstance(X, Rates) else form, like)
        signals.append(_completed(values, f"X[{index}]"))
    assert like is not None
    return signals, like


def contents(series: Any) -> NDArray[np.float64]:
    """The numbers by which two series are the same."""
    return np.array([series.neuron, series.elapsed]) if isinstance(series, trains.Spikes) else series


def listed(X: Any) -> list[Any] | NDArray[np.float64]:
    """Something with an item for each series, which can be counted and split."""
    if hasattr(X, "segments") or hasattr(X, "n_trials"):
        return trains.listed_trials(X, "X")
    if _is_pandas(X) and X.index.nlevels > 1:
        levels = list(range(X.index.nlevels - 1))
        return [part.sort_index() for _, part in X.groupby(level=levels if levels[1:] else 0, sort=False)]
    if _is_pandas(X) and X.ndim == 2 and X.size and np.ndim(X.iloc[0, 0]):
        return [row for _, row in X.iterrows()]
    is_collection = isinstance(X, list | tuple) or (getattr(X, "ndim", 0) == 1 and getattr(X, "dtype", None) == "O")
    if is_collection and not any(map(np.isscalar, X)):
        return list(X)
    if "t_start" in dir(X) or hasattr(X, "analogsignals"):  # a lazy list of trains raises if asked
        raise ValidationError("X", f"expected a list with a series in each item, got one {type(X).__name__}")
    if np.ma.isMaskedArray(X):
        X = X.astype(float).filled(np.nan)
    array = check_array(X, dtype=np.float64, allow_nd=True, ensure_all_finite="allow-nan", input_name="X")
    if array.ndim > 3:
        raise ValidationError("X", f"expected (series, time) or (series, channels, time), got shape {array.shape}")
    return array


def read_like_training(estimator: Any, X: Any, *, reset: bool) -> list[Any]:
    """The series for an estimator, which keeps their form. A table's columns must be those of the training."""
    if reset:
        for name in ("n_features_in_", "feature_names_in_", "columns_"):
            vars(estimator).pop(name, None)
    series, form = read_series(X, None if reset else estimator.form_)
    estimator.form_ = form
    is_rows = reset and form.kind == "signals" and isinstance(X, list) and all(isinstance(row, list) for row in X)
    if is_rows and {signal.shape for signal in series} == {(1, len(X[0]))}:
        estimator.n_features_in_ = len(X[0])
    elif _is_table(X):
        # A table of unequal series is as wide as its longest one happens to be.
        is_full = all(signal.shape[1] == np.shape(X)[1] for signal in series) if hasattr(X, "shape") else True
        if is_full and (reset or hasattr(estimator, "n_features_in_")):
            validate_data(estimator, X, reset=reset, skip_check_array=True)
        if _is_pandas(X) and reset:
            estimator.columns_ = list(X.columns)
        elif _is_pandas(X) and hasattr(estimator, "columns_"):
            check_order(estimator.columns_, list(X.columns))
    return series


def check_order(trained: list[Any], columns: list[Any]) -> None:
    """scikit-learn compares the names of columns only if they are text."""
    place = {name: index for index, name in enumerate(trained)}
    places = [place[name] for name in columns if name in place]
    if len(place) == len(trained) and places != sorted(places):
        raise ValidationError("X", "expected the columns in the order that they had in training")


def read_channels(item: Any, place: str, like: Form | None = None) -> tuple[NDArray[np.float64], Form]:
    """One series as (channels, time), with its missing values."""
    signals = getattr(item, "analogsignals", item if isinstance(item, list | tuple) else [item])
    if len(signals) and all(hasattr(signal, "sampling_period") for signal in signals):
        return _from_neo([trains.loaded(signal) for signal in signals], place, like)
    if hasattr(item, "analogsignals") or hasattr(item, "sampling_intervals"):
        raise ValidationError(place, "expected regularly sampled signals or spike trains; resample it first")
    names = None
    if _is_pandas(item) and item.ndim == 2:
        names, item = tuple(map(str, item.columns)), [item[name] for name in item.columns]
    elif _is_pandas(item) and item.size and np.ndim(item.iloc[0]):
        names, item = tuple(map(str, item.index)), list(item)
    try:
        is_listed = isinstance(item, list | tuple) and len(item) and np.ndim(item[0])
        values = _padded([_numbers(channel) for channel in item]) if is_listed else np.atleast_2d(_numbers(item))
    except (TypeError, ValueError) as error:
        raise ValidationError(place, f"expected real numbers as (time) or (channels, time): {error}") from None
    if values.ndim != 2 or np.isinf(values).any():
        got = "an infinite value" if values.ndim == 2 else f"shape {values.shape}"
        raise ValidationError(place, f"expected finite numbers or NaN, as (time) or (channels, time); got {got}")
    return values, Form("signals", len(values), names)


def matched(place: str, form: Form, like: Form | None) -> Form:
    if like is None:
        return form
    if form.kind != like.kind:
        raise ValidationError(place, f"expected {like.kind} as in training, got {form.kind}")
    if form.channels != like.channels:
        hint = "; arrays are (channels, time)" if form.kind == "signals" else ""
        raise ValidationError(place, f"expected {like.channels:,} channels as before, got {form.channels:,}{hint}")
    if form.names and like.names and form.names != like.names:
        raise ValidationError(place, f"expected the channels {list(like.names)} in this order, got {list(form.names)}")
    return like


def _from_neo(signals: list[Any], place: str, like: Form | None) -> tuple[NDArray[np.float64], Form]:
    periods = [trains.milliseconds(place, signal.sampling_period) for signal in signals]
    period = like.period if like and like.period else min(periods)
    channels: list[NDArray[np.float64]] = []
    units: list[str] = []
    for signal, own in zip(signals, periods, strict=True):
        for column in signal.magnitude.T.astype(float):
            unit = signal.dimensionality.string
            if like and like.units and len(units) < len(like.units):
                unit = like.units[len(units)]
                try:
                    column = column * float(signal.units.rescale(unit))
                except ValueError:
                    raise ValidationError(place, f"expected a signal in {unit}, got {signal.dimensionality}") from None
            if not np.isclose(own, period, rtol=1e-6, atol=0):
                times = np.arange(max(1, round(len(column) * own / period))) * period
                column = np.interp(times, np.arange(len(column)) * own, column)
            channels.append(column)
            units.append(unit)
    values, form = read_channels(channels, place)
    return values, replace(form, units=tuple(units), period=period)


def _completed(values: NDArray[np.float64], place: str) -> Signal:
    """Without the padding at its end, and with its gaps bridged by straight lines."""
    known = ~np.isnan(values)
    if not known.any():
        raise ValidationError(place, "the series has no values")
    if known.all():
        return values
    length = np.flatnonzero(known.any(axis=0))[-1] + 1
    times = np.arange(length)
    return np.array(
        [
            np.interp(times, np.flatnonzero(there), channel[there]) if there.any() else channel[:length]
            for channel, there in zip(values, known, strict=True)
        ]
    )


def _numbers(values: Any) -> NDArray[np.float64]:
    if np.iscomplexobj(values):
        raise TypeError("got complex ones")
    if _is_pandas(values):
        return np.asarray(values.to_numpy(float, na_value=np.nan))
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values, float)


def _padded(channels: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    longest = max(map(len, channels))
    return np.array([np.pad(channel, (0, longest - len(channel)), constant_values=np.nan) for channel in channels])


def _is_pandas(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def _is_table(X: Any) -> bool:
    if _is_pandas(X):
        return X.ndim == 2 and X.index.nlevels == 1 and not np.ndim(X.iloc[0, 0])
    return hasattr(X, "__array__") and not issparse(X) and np.asarray(X).ndim == 2


def _is_train(item: Any) -> bool:
    return type(item).__name__ in ("SpikeTrain", "SpikeTrainProxy")


def _holds_spikes(item: Any) -> bool:
    if isinstance(item, trains.Spikes) or _is_train(item):
        return True
    held = getattr(item, "spiketrains", item)
    is_list = isinstance(held, list | tuple) or type(held).__name__ == "SpikeTrainList"
    return bool(is_list and len(held) and _is_train(held[0]))
