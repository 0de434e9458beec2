"""Labelled series from a file of any format."""

import logging
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.files.labels import LABEL_ARRAYS, NUMPY_SUFFIXES, class_name, numpy_arrays, read_labels
from reverbnet.files.neo_files import neo_trials, read_blocks, segment_labels
from reverbnet.files.sheets import as_number
from reverbnet.files.spike_trials import holds_spike_trials, read_spike_trials
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.signals.series import listed
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.signals.archive_files import Records, read_arff, read_ts
from reverbnet.signals.table_files import read_table

_TABLES = ("", ".csv", ".tsv", ".txt", ".tab", ".asc", ".dat", ".data", ".xlsx", ".xls")
_SERIES_ARRAYS = ("", "X", "x", "signals", "series", "data", "arr_0")

_log = logging.getLogger(__name__)


class Labelled(NamedTuple):
    series: Any
    labels: NDArray[Any] | None
    are_targets: bool = False  # numbers to predict, and no classes


def read_signals(
    path: PathLike, labels: Any = None, *, label: str | None = None, time_unit: str | None = None
) -> tuple[Any, NDArray[Any] | None]:
    """The series of a file, as the estimators take them, and their labels if it has any.

    Series of one length come as an array of (series, channels, time), others as a list. Classes come as text, and
    numbers to predict as floats. `labels`, an array or a file with one to a row, is for series that come without.
    `label` names the column, annotation or array that holds them, if the name is not a usual one, and `time_unit` is
    for a table of spikes whose header gives none. docs/signals.md lists the formats.
    """
    return read_labelled(path, labels, label=label, time_unit=time_unit)[:2]


def read_labelled(
    path: PathLike, labels: Any, *, label: str | None, time_unit: str | None, part: str = "train", targets: Any = None
) -> Labelled:
    """`targets` says whether the labels are numbers to predict, where the training set has settled that."""
    file, said = as_path("signals", path), None
    suffix = file.suffix.lower()
    if suffix in NUMPY_SUFFIXES:
        series, own = _from_numpy(file, part, label)
    elif suffix in (".ts", ".arff") or (suffix in _TABLES and not file.is_dir() and not _is_spike_table(file)):
        reader = {".ts": read_ts, ".arff": read_arff}.get(suffix)
        records = reader(file) if reader else read_table(file, label, has_labels=labels is None)
        series, own, said = _series_of(records, file), records.labels, records.are_targets
    elif suffix in _TABLES and not file.is_dir():
        series, own = read_spike_trials(file, time_unit=time_unit, label=label)
    else:
        series, own = _from_neo(file, label)
    if isinstance(labels, str | os.PathLike):
        labels = read_labels(as_path("labels", labels), len(series), "series")
    return labelled(series, own if labels is None else labels, str(file), said if targets is None else targets)


def labelled(series: Any, labels: Any, place: str, targets: bool | None) -> Labelled:
    """Labels are numbers to predict if some are fractions and most differ, unless `targets` says otherwise."""
    if labels is None:
        return Labelled(series, None)
    given = np.asarray(labels, dtype=object)
    if given.size != len(series) or given.shape[:1] != (len(series),):
        raise ValidationError(place, f"expected a label for each of {len(series):,} series, got shape {given.shape}")
    texts = [class_name(one.decode(errors="replace") if isinstance(one, bytes) else str(one)) for one in given.flat]
    for index, one in enumerate(given.flat):
        if one is None or texts[index] in ("", "<NA>", "nan", "NaN", "?"):
            raise ValidationError(place, f"the label of series {index + 1} is missing")
    values = np.array([as_number(text) for text in texts], float)
    if targets is None:
        targets = bool(np.isfinite(values).all() and (values % 1).any() and 2 * len(set(texts)) > len(texts))
        if targets:
            _log.warning("%s: the labels are fractions, and so are taken for numbers to predict", place)
    if targets and not np.isfinite(values).all():
        raise ValidationError(place, f"expected numbers to predict, got {texts[np.argmin(np.isfinite(values))]!r}")
    return Labelled(series, values if targets else np.array(texts), targets)


def has_test_part(path: PathLike) -> bool:
    file = as_path("signals", path)
    return file.suffix.lower() == ".npz" and _part(numpy_arrays(file), _SERIES_ARRAYS[1:], "test") is not None


def _is_spike_table(file: Path) -> bool:
    return file.suffix.lower() not in (".dat", ".data") and holds_spike_trials(file)


def _series_of(records: Records, file: Path) -> Any:
    if not records.series:
        raise ValidationError(str(file), "holds no series")
    trimmed = []
    for index, (values, place) in enumerate(zip(records.series, records.places, strict=True)):
        if len(values) != len(records.series[0]):
            raise ValidationError(place, f"expected {len(records.series[0])} channels as above, got {len(values)}")
        if np.isnan(values).all():
            raise ValidationError(place, "the series has no values")
        if records.labels and not records.labels[index]:
            raise ValidationError(place, "the label is missing")
        trimmed.append(values[:, : np.flatnonzero(~np.isnan(values).all(axis=0))[-1] + 1])
    return np.array(trimmed) if len({values.shape for values in trimmed}) == 1 else trimmed


def _from_numpy(file: Path, part: str, label: str | None) -> tuple[Any, Any]:
    arrays, names = numpy_arrays(file), (label,) if label else (*LABEL_ARRAYS, "Y", "label")
    series, labels = _part(arrays, _SERIES_ARRAYS[1:], part), _part(arrays, names, part)
    if series is None:
        series = next((arrays[name] for name in _SERIES_ARRAYS if name in arrays), None)
        labels = next((arrays[name] for name in names if name in arrays), None)
    if series is None:
        raise ValidationError(str(file), f"expected an array of numbers named X; it has {', '.join(arrays) or 'none'}")
    if series.ndim not in (2, 3) or series.dtype.kind not in "biuf":
        got = f"got {series.dtype} of shape {series.shape}"
        raise ValidationError(str(file), f"expected numbers as (series, time) or (series, channels, time), {got}")
    try:
        return np.reshape(listed(series), (len(series), -1, series.shape[-1])), labels
    except ValueError as error:
        raise ValidationError(str(file), str(error).splitlines()[0]) from None


def _part(arrays: dict[str, NDArray], names: tuple[str, ...], part: str) -> NDArray | None:
    """As in X_train, train_X or trainX."""
    plain = {name.lower().replace("_", ""): array for name, array in arrays.items()}
    spellings = (spelling for name in names for spelling in (name.lower() + part, part + name.lower()))
    return next((plain[spelling] for spelling in spellings if spelling in plain), None)


def _from_neo(file: Path, label: str | None) -> tuple[Any, Any]:
    blocks = read_blocks(file)
    segments = [segment for block in blocks for segment in block.segments]
    if any(len(segment.spiketrains) for segment in segments) or not all(s.analogsignals for s in segments):
        return neo_trials(blocks, str(file), label)
    return [list(segment.analogsignals) for segment in segments], segment_labels(segments, label)
