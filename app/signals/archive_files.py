"""The `.ts` and `.arff` files of the UCR and UEA archives."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.files.sheets import as_number, folded
from reverbnet.files.text import read_text
from reverbnet.models.errors import ValidationError

MISSING = ("", "?", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none")
_STAMPED = re.compile(r"\(([^()]*),([^(),]*)\)")
_CHANNEL_END = re.compile(r":(?![^()]*\))")


class Records(NamedTuple):
    """A (channels, time) array and a place in the file for each series."""

    series: list[NDArray[np.float64]]
    labels: list[str] | None
    places: list[str]
    are_targets: bool | None = None  # None if the file does not say


def read_ts(path: Path) -> Records:
    header, rows = _sections(path)
    said = {line.split()[0]: line.split()[1:] for line in map(str.lower, header)}
    is_set = {name: words[:1] == ["true"] for name, words in said.items()}
    are_targets = is_set.get("@targetlabel", False)
    has_labels = are_targets or is_set.get("@classlabel", "@targetlabel" not in said)
    declared = {_spelling(word) for word in said.get("@classlabel", [])[1:]}
    found = Records([], [] if has_labels else None, [], are_targets)
    for place, line in rows:
        parts = _CHANNEL_END.split(line) if is_set.get("@timestamps") else line.split(":")
        if found.labels is not None:
            label = parts.pop().strip() if len(parts) > 1 else ""
            # A label with spaces was declared as several words.
            if not label or (declared and not declared >= set(map(_spelling, label.lower().split()))):
                classes = " that @classLabel lists" if declared else ""
                raise ValidationError(place, f"expected a label{classes} after the last colon, got {label[:40]!r}")
            found.labels.append(label)
        if is_set.get("@timestamps"):
            found.series.append(_on_one_clock(parts, place))
        else:
            found.series.append(_stacked([numbers(part.split(","), place) for part in parts]))
        length = "".join(said.get("@serieslength", []))
        if is_set.get("@equallength") and length.isdecimal() and found.series[-1].shape[1] != int(length):
            got = f"got {found.series[-1].shape[1]:,}"
            raise ValidationError(place, f"expected {length} values to a channel, as @seriesLength says; {got}")
        found.places.append(place)
    return found


def read_arff(path: Path) -> Records:
    """The label is the last attribute. Several channels stand in one quoted value, apart by \\n."""
    header, rows = _sections(path)
    attributes = [line for line in header if line.lower().startswith("@attribute")]
    series, labels = [], []
    for place, line in rows:
        quote = next((mark for mark in line if mark in "'\""), "'")
        *values, label = next(csv.reader([line], quotechar=quote, skipinitialspace=True))
        channels = [part.split(",") for part in values[0].split("\\n")] if len(values) == 1 else [values]
        series.append(_stacked([numbers(channel, place) for channel in channels]))
        labels.append("" if label.strip() == "?" else label.strip())
    are_targets = False if attributes and "{" in attributes[-1] else None
    return Records(series, labels, [place for place, _ in rows], are_targets)


def numbers(cells: list[str], place: str, first: int = 1) -> NDArray[np.float64]:
    """NaN for each of the ways to write a missing value."""
    try:
        values = np.array(cells, float)
    except ValueError:
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(map(str.strip, cells)):
            if (number := as_number(cell)) is not None:
                values[index] = number
            elif folded(cell) not in MISSING:
                raise ValidationError(
                    f"{place}, value {first + index}", f"expected a number, or ? or NaN for none; got {cell[:40]!r}"
                ) from None
    for index in np.flatnonzero(np.isinf(values))[:1]:
        raise ValidationError(f"{place}, value {first + index}", f"expected a finite number, got {cells[index][:40]}")
    return values


def _sections(path: Path) -> tuple[list[str], list[tuple[str, str]]]:
    """The lines that begin with @, and the place and text of each line after @data."""
    lines = [line.strip() for line in read_text(path).content.split("\n")]
    start = next((number for number, line in enumerate(lines, 1) if line.lower() == "@data"), None)
    if start is None:
        raise ValidationError(str(path), "expected a line @data between the header and the series")
    rows = [
        (f"{path}, row {number}", line)
        for number, line in enumerate(lines[start:], start + 1)
        if line and not line.startswith(("#", "%"))
    ]
    return [line for line in lines[:start] if line.startswith("@")], rows


def _spelling(label: str) -> float | str:
    number = as_number(label)
    return folded(label) if number is None else number


def _stacked(channels: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    stack = np.full((len(channels), max(map(len, channels))), np.nan)
    for row, channel in zip(stack, channels, strict=True):
        row[: len(channel)] = channel
    return stack


def _on_one_clock(parts: list[str], place: str) -> NDArray[np.float64]:
    """Channels of (time, value) pairs, sampled evenly at their usual interval."""
    channels = []
    for part in parts:
        pairs = _STAMPED.findall(part)
        if _STAMPED.sub("", part).strip(", ?"):
            raise ValidationError(place, "expected pairs (time,value), as @timeStamps is true")
        stamps, values = [stamp.strip() for stamp, _ in pairs], numbers([value for _, value in pairs], place)
        try:
            is_plain = all(as_number(stamp) is not None for stamp in stamps)
            times = np.array(stamps, float if is_plain else "datetime64[us]").astype(float)
        except ValueError as error:
            raise ValidationError(place, f"expected numbers or ISO dates as time stamps: {error}") from None
        known = np.flatnonzero(~np.isnan(values))
        known = known[np.argsort(times[known], kind="stable")]
        channels.append((times[known], values[known]))
    every = np.unique(np.concatenate([times for times, _ in channels]))
    if len(every) > 1:
        steps = min(round(np.ptp(every) / np.median(np.diff(every))), 10 * len(every))
        every = np.linspace(every[0], every[-1], steps + 1)
    return np.array([np.interp(every, *pair) if pair[0].size else every * np.nan for pair in channels])
