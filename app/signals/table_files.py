"""A table with a series in each row, as the UCR archive, NumPy, pandas and spreadsheets write it."""

import logging
from itertools import chain, islice
from pathlib import Path

import numpy as np

from reverbnet.files.sheets import SAMPLE_ROWS, Row, Sheet, as_number, count_numbers, filled_width, folded
from reverbnet.files.tables import in_numbered_order, without_summaries
from reverbnet.models.errors import ValidationError
from reverbnet.signals.archive_files import MISSING, Records, numbers

_LABEL_NAMES = ("label", "labels", "class", "category", "target", "y", "class_label", "class_val", "activity")
_INDEX_NAMES = ("", "#", "id", "index", "row", "unnamed: 0", "series", "sample", "trial", "subject", "case")
_NOTE_NAMES = ("note", "notes", "comment", "comments", "remark", "remarks")

_log = logging.getLogger(__name__)


def read_table(path: Path, heading: str | None, has_labels: bool) -> Records:
    """The label is in the column that a header names so; or else first, unless only the last column can be one."""
    sheet = Sheet(path)
    rows = sheet.rows()
    header, sample = _layout(sheet, list(islice(rows, SAMPLE_ROWS)))
    names = [folded(cell) for cell in header.cells[: filled_width(header)]] if header else []
    _refuse_long_form(sheet, names)
    skipped = {column for column, name in enumerate(names) if _is_no_sample(name, column, sample)}
    label = next(
        (names.index(name) for name in ([folded(heading)] if heading else _LABEL_NAMES) if name in names), None
    )
    if heading and label is None:
        raise ValidationError("label", f"{path} has no column named {heading!r}")
    if label is None and has_labels:
        label = _label_column(sheet, sample, names, skipped)
    ordered = in_numbered_order([column for column in range(len(names)) if column not in (label, *skipped)], names)
    ordered = ordered if len(ordered) > 2 else []  # a shorter header may name only the label and "values"
    found = Records([], None if label is None else [], [])
    for row in chain(sample, rows):
        place = sheet.place(row.number)
        if row.commented:
            if count_numbers(row) > max(2, len(row.cells) / 2):
                raise ValidationError(
                    place, "starts with #, so it may be a comment or a label; remove the row or the #"
                )
            continue
        if header and ordered:
            sheet.refuse_surplus(row, header)
        own = filled_width(row) - 1 if label == -1 else label
        cells = [row.cell(column) for column in ordered or range(len(row.cells)) if column not in (own, *skipped)]
        found.series.append(numbers(cells, place)[None])
        found.places.append(place)
        if found.labels is not None and own is not None:
            found.labels.append(row.cell(own))
    if sheet.guessed_encoding and (garbled := [text for text in found.labels or () if not text.isascii()]):
        _log.warning("%s: not UTF-8, so a label was read as %r; save it as UTF-8", path, garbled[0])
    if found.labels and len({series.shape for series in found.series}) == 1:
        count = without_summaries(np.vstack(found.series), found.labels)
        return Records(found.series[:count], found.labels[:count], found.places[:count])
    return found


def _layout(sheet: Sheet, rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header, and the rows from the first series on. Whatever else is above them is a title."""
    widths = [filled_width(row) for row in rows if count_numbers(row) and not row.commented]
    usual = float(np.median(widths)) if widths else 0
    for index, row in enumerate(rows):
        is_title = as_number(row.cells[0]) is None and filled_width(row) <= 2 < usual / 2
        if row.commented or is_title or not _is_series(row) or _numbers_columns(sheet, row, rows[index + 1 :]):
            continue
        above = [one for one in rows[:index] if filled_width(one) >= usual]
        return max(reversed(above), key=lambda one: len(set(one.cells)), default=None), rows[index:]
    raise ValidationError(str(sheet.path), "expected rows of a label and numbers, and found none")


def _is_series(row: Row) -> bool:
    """A row with a few broken cells is one too, so that it is refused and not skipped."""
    filled = [cell for cell in row.cells if folded(cell) not in MISSING]
    is_named = any(folded(cell) in _LABEL_NAMES and len(cell) > 1 for cell in filled)
    return not is_named and count_numbers(row) >= max(1, (len(filled) - 1) / 2)


def _numbers_columns(sheet: Sheet, row: Row, below: list[Row]) -> bool:
    """As in pandas's "0,1,2" and ",0,1,2", or a row of times beside a label's name."""

    def counts_up(cells: list[str]) -> bool:
        values = [as_number(cell) for cell in cells]
        return len(values) > 2 and values in (list(range(len(values))), list(range(1, len(values) + 1)))

    cells = row.cells[: filled_width(row)]
    is_named = folded(cells[0]) in (*_INDEX_NAMES, "y")
    numbered = [cell for cell in cells if folded(cell) != "y"]
    if not counts_up(numbered[1:] if is_named and cells[0] != "y" else numbered):
        return False
    if not is_named and numbered == cells:
        if any(counts_up(other.cells[1:]) for other in below):
            return False
        _log.warning("%s: taken for a header, as it only numbers the columns", sheet.place(row.number))
    return True


def _is_no_sample(name: str, column: int, sample: list[Row]) -> bool:
    if name in _LABEL_NAMES:
        return False
    cells = [row.cell(column) for row in sample if not row.commented]
    is_index = column < 3 and name in _INDEX_NAMES and (len(set(cells)) == len(cells) or name not in ("", "#"))
    return is_index or name in _NOTE_NAMES


def _label_column(sheet: Sheet, sample: list[Row], names: list[str], skipped: set[int]) -> int | None:
    """−1 is each row's last cell. None if the header names every column alike, and neither end holds classes."""
    rows = [row for row in sample if not row.commented]
    first = min(set(range(len(skipped) + 1)) - skipped)
    last = max(set(range(len(names))) - skipped, default=-1)
    ends = [[row.cell(filled_width(row) - 1 if end == -1 else end) for row in rows] for end in (first, last)]
    text, whole = [], []
    for cells in ends:
        values = [as_number(cell) for cell in cells if folded(cell) not in MISSING]
        text.append(2 * values.count(None) > len(cells))
        repeats = len(set(values)) <= max(2, len(cells) / 2)
        whole.append(len(values) == len(cells) and repeats and all(v is not None and v % 1 == 0 for v in values))
    stems = {name.rstrip("0123456789") for name in names[first:]}
    if not any(text + whole) and len(stems) == 1 and stems != {""}:
        return None
    if text[0] or not (text[1] or (whole[1] and not whole[0] and len(set(ends[1])) > 1)):
        return first
    if not text[1]:
        _log.warning("%s: the last column is taken for the labels, as the first cannot be classes", sheet.path)
    return last


def _refuse_long_form(sheet: Sheet, names: list[str]) -> None:
    if any(name.split("(")[0].strip() in ("time", "timestamp", "timepoints", "t") for name in names):
        raise ValidationError(
            str(sheet.path),
            "has a column of times, but no column of neurons; expected a series in each row, or a spike in each row. "
            "In Python, a DataFrame indexed by series and time is taken as it is",
        )
