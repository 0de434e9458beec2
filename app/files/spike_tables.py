"""A table with a row for each spike: its trial, its neuron, its time, and the trial's label."""

import logging
import math
import re
import unicodedata
from array import array
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from reverbnet.files.sheets import Sheet, as_number, folded
from reverbnet.files.spike_columns import COUNTED_TIME, TIME_UNITS, Header, read_header
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes, restored

_BLANK = {"", "nan", "na", "n/a", "none", "null", "<na>"}
_SHORTEST_TRIAL = 15.0  # ms; times that span less are taken for seconds
_MOST_CELLS = 10**8  # trials × neurons

_log = logging.getLogger(__name__)


class _Rows(NamedTuple):
    """For each row, its place in the file, its time, and its codes into `trials` and `neurons`."""

    number: np.ndarray
    time: np.ndarray
    trial: np.ndarray
    neuron: np.ndarray
    trials: list[tuple[str, str, str, float]]  # session, trial, label and onset, as written
    neurons: list[str]


def table_trials(sheet: Sheet, time_unit: str | None, label: str | None) -> tuple[list[Spikes], list[Any] | None]:
    """The trials in the order of their numbers, whatever the order of the rows."""
    header = read_header(sheet, label)
    rows = _rows(sheet, header)
    trial, labels = _trials(sheet, rows)
    written = sorted(set(rows.neurons) - {""}, key=_natural)
    if not np.isfinite(rows.time).any():
        raise ValidationError(sheet.place(header.row.number), "no spikes follow this header")
    if len(labels) * len(written) > _MOST_CELLS:
        raise ValidationError(
            str(sheet.path),
            f"expected at most {_MOST_CELLS:,} trials × neurons, got {len(labels):,} × {len(written):,}",
        )
    index = {name: place for place, name in enumerate(written)}
    fired = np.isfinite(rows.time)
    cell = trial * len(rows.neurons) + rows.neuron
    if len(lost := rows.number[~fired][np.isin(cell[~fired], cell[fired])]):
        _log.warning(
            "%s: no time, though the neuron fires in that trial; %d such left out", sheet.place(lost[0]), len(lost)
        )
    neuron = np.array([index.get(name, -1) for name in rows.neurons])[rows.neuron[fired]]
    times, trial = _since_onset(sheet, header, rows, trial, time_unit)[fired], trial[fired]
    # A table does not say when its trials begin and end, so all are given one span.
    first, stop = float(times.min()), float(times.max())
    start = 0.0 if 0 <= first <= max(stop / 2, 1000) else float(math.floor(first))
    order = np.argsort(trial, kind="stable")
    parts = np.split(order, np.searchsorted(trial[order], np.arange(1, len(labels))))
    trials = [Spikes.of(neuron[part], times[part], len(written), start, stop).named(written) for part in parts]
    if sheet.guessed_encoding and (garbled := [text for text in labels if not text.isascii()]):
        _log.warning("%s: not UTF-8, so a label was read as %r; save it as UTF-8", sheet.path, garbled[0])
    if not any(labels):
        return trials, None
    return trials, list(map(int, labels)) if all(re.fullmatch(r"0|-?[1-9]\d{0,17}", one) for one in labels) else labels


def _rows(sheet: Sheet, header: Header) -> _Rows:
    absent = 2**31
    session, trial, label, onset, neuron, time = (
        header.columns.get(field, absent) for field in ("session", "trial", "label", "onset", "neuron", "time")
    )
    trials: dict[tuple[str, str, str, str], int] = {}
    keys: list[tuple[str, str, str, float]] = []
    neurons: dict[str, int] = {}
    numbers, times, codes = array("q"), array("d"), array("q")
    for row in sheet.rows():
        if row.number <= header.row.number or row.cells == header.row.cells:
            continue
        if row.commented:
            if label == 0 and as_number(row.cell(time)) is not None:
                raise ValidationError(sheet.place(row.number), "starts with #, so it may be a comment or a label")
            continue
        if len(row.cells) > len(header.row.cells):
            sheet.refuse_surplus(row, header.row)
        cell = row.cell(time)
        if not numbers and (unit := folded(cell).strip("()[] ")) in TIME_UNITS:
            header.units["time"] = unit  # a row of units
            continue
        is_silent = cell.lower() in _BLANK
        key = (row.cell(session), row.cell(trial), row.cell(label), row.cell(onset))
        if key not in trials:
            if not _plain(key[1]):
                raise ValidationError(sheet.place(row.number, "trial"), "the trial is missing")
            trials[key] = len(trials)
            begins = sheet.number(row, onset, "onset") if key[3].lower() not in _BLANK else math.nan
            keys.append((_plain(key[0]), _plain(key[1]), _plain(key[2], blank={"", "nan", "<na>"}), begins))
        if not is_silent and row.cell(neuron).lower() in _BLANK:
            raise ValidationError(sheet.place(row.number, "neuron"), "the neuron is missing")
        numbers.append(row.number)
        times.append(math.nan if is_silent else sheet.number(row, time, "time"))
        codes.extend((trials[key], neurons.setdefault(row.cell(neuron), len(neurons))))
    if np.isinf(times).any():
        raise ValidationError(sheet.place(numbers[int(np.isinf(times).argmax())], "time"), "expected a finite time")
    pairs = np.array(codes).reshape(-1, 2)
    return _Rows(np.array(numbers), np.array(times), pairs[:, 0], pairs[:, 1], keys, list(map(_plain, neurons)))


def _trials(sheet: Sheet, rows: _Rows) -> tuple[np.ndarray, list[str]]:
    """Each row's trial, and each trial's label. The numbers may start again for each label."""
    given: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for code, (session, trial, label, _) in enumerate(rows.trials):
        given[session, trial] |= {label: code} if label else {}
    torn = [codes for codes in given.values() if len(codes) > 1]
    restarts = len(torn) > 1 and _starts_again(given)

    def refuse(code: int, problem: str) -> ValidationError:
        return ValidationError(sheet.place(int(rows.number[np.argmax(rows.trial == code)]), "label"), problem)

    if torn and not restarts:
        (first, _), (second, code) = list(torn[0].items())[:2]
        raise refuse(code, f"trial {rows.trials[code][1]} is labelled both {first!r} and {second!r}")
    keys, is_labelled = [], any(given.values())
    for code, (session, trial, label, _) in enumerate(rows.trials):
        if is_labelled and not label and (restarts or not given[session, trial]):
            raise refuse(code, f"the label of trial {trial} is missing")
        keys.append((session, trial, label or next(iter(given[session, trial]), "")))
    ordered = sorted(set(keys), key=lambda key: list(map(_natural, key)))
    numbers = {int(trial) for _, trial, _ in ordered if trial.isdecimal()}
    if numbers and 0 < (gaps := max(numbers) - min(numbers) + 1 - len(numbers)) < len(numbers):
        _log.warning("%s: %d trial numbers have no row. Give a silent trial a row without a time", sheet.path, gaps)
    index = {key: place for place, key in enumerate(ordered)}
    return np.array([index[key] for key in keys], np.int64)[rows.trial], [label for _, _, label in ordered]


def _starts_again(given: dict[tuple[str, str], dict[str, int]]) -> bool:
    """Whether most trials of some label share their numbers with another's, which no slip of the pen would do."""
    trials = Counter(label for labels in given.values() for label in labels)
    shared = Counter(label for labels in given.values() if len(labels) > 1 for label in labels)
    return any(2 * shared[label] > count > 1 for label, count in trials.items())


def _since_onset(sheet: Sheet, header: Header, rows: _Rows, trial: np.ndarray, unit: str | None) -> np.ndarray:
    """In ms. Times may be on the clock of the trial or of the whole session."""
    count = trial.max() + 1
    first, last, onsets = (np.full(count, np.nan) for _ in range(3))
    np.fmin.at(first, trial, rows.time)
    np.fmax.at(last, trial, rows.time)
    np.fmin.at(onsets, trial, np.array([key[3] for key in rows.trials])[rows.trial])
    order = np.argsort(first)[: np.isfinite(first).sum()]
    follow = len(order) > 2 and np.mean(first[order[1:]] > last[order[:-1]]) > 0.9 and (last > first).mean() > 0.5
    factor = _factor(
        sheet, header, unit, float(np.nanmax(last - first) if follow else np.nanmax(last) - np.nanmin(first))
    )
    origin = np.zeros(count)
    if "onset" in header.columns:
        onsets *= TIME_UNITS.get(header.units["onset"], factor) / factor
        if np.isnan(onsets[order]).any():
            row = rows.number[np.argmax(np.isnan(onsets[trial]) & np.isfinite(rows.time))]
            raise ValidationError(sheet.place(int(row), "onset"), "the trial's onset is missing")
        # Onsets may be noted on the session's clock beside times that count from them already.
        origin = onsets if np.ptp((first - onsets)[order]) <= np.ptp(first[order]) else origin
    elif follow:
        origin = first
        _log.warning(
            "%s: the trials follow one another, so each starts at its first spike; add a column onset", sheet.path
        )
    return restored((rows.time - origin[trial]) * factor, 2 * np.spacing(abs(rows.time)) * factor)


def _factor(sheet: Sheet, header: Header, unit: str | None, span: float) -> float:
    """Milliseconds to a unit of the times."""
    stated, place = header.units["time"], sheet.place(header.row.number, "time")
    if unit is not None:
        number = as_number(unit)
        factor = TIME_UNITS.get(folded(unit)) or (number if number and 0 < number < math.inf else None)
        if factor is None:
            raise ValidationError("time_unit", f"expected s, ms, us, or the ms of one sample; got {unit!r}")
        if TIME_UNITS.get(stated, factor) != factor:
            raise ValidationError(place, f"is in {stated}, but the time unit is given as {unit}")
        return factor
    if stated in COUNTED_TIME:
        raise ValidationError(place, f"is in {stated}; give the ms of one as the time unit (--time-unit)")
    if stated:
        return TIME_UNITS[stated]
    guess = "s" if 0 < span < _SHORTEST_TRIAL else "ms"
    if not 2 * _SHORTEST_TRIAL < span < 20_000:
        _log.warning(
            "%s: has no unit and spans %.6g, so it is read as %s; name it time_s or time_ms", place, span, guess
        )
    return TIME_UNITS[guess]


def _plain(cell: str, blank: set[str] = _BLANK) -> str:
    """A column of whole numbers turns to 3.0 or 3.000e+00 once it has a gap, or has been through NumPy."""
    number = as_number(cell)
    if number is not None and number.is_integer() and re.search("[.,]0*$|[.].*e", cell):
        return str(int(number))
    return "" if cell.lower() in blank else unicodedata.normalize("NFC", cell)


def _natural(name: str) -> tuple[list[tuple[int, str]], str]:
    """Names count and do not measure: unit 1.2 comes before unit 1.10."""
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d{1,18})", name)], name
