"""A table of numbers with one record to a row, and perhaps a header and a column of labels."""

import logging
import re
import unicodedata
from array import array
from collections import Counter
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.files.sheets import SAMPLE_ROWS, Row, Sheet, as_number, count_numbers, filled_width, folded
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.storage.files import PathLike, as_path

_LABEL_NAMES = ("label", "labels", "class", "category", "target", "digit", "pattern", "name", "stimulus")
_SUMMARIES: dict[str, Any] = dict.fromkeys(("total", "totals", "grand total", "sum", "all"), np.sum)
_SUMMARIES |= dict.fromkeys(("mean", "average", "avg"), np.mean)
_INDEX_NAMES = ("", "#", "id", "index", "row", "unnamed: 0", "unnamed: 0.1", "level_0")
_LONG_COUNT = 4  # so many numbers seldom count up by chance

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class NumberTable:
    path: Path
    values: NDArray[np.float64]  # (records, columns), without the labels, notes and row index
    header: list[str] | None  # a name for each column of `values`
    labels: list[str] | None
    file_rows: list[int]
    file_columns: list[int]

    def place(self, row: int, column: int | None = None) -> str:
        """Where `values[row, column]` stands in the file."""
        place = f"{self.path}, row {self.file_rows[row]}"
        return place if column is None else f"{place}, column {self.file_columns[column] + 1}"


def read_numbers(path: PathLike, *, may_count_up: bool = False) -> NumberTable:
    """Labels are the column with a name such as "label" or "class", or else a first or last column of text.

    Columns that the header numbers, as in "p1, p2, p3", come in that order. A first row 0, 1, 2, ... is the header
    that pandas gives to an array, unless a record too `may_count_up`; then it takes more to tell.
    """
    sheet = Sheet(as_path("path", path))
    header, sample, width = _layout(sheet, may_count_up)
    names = [folded(header.cell(column)) for column in range(width)] if header else []
    label, columns = _roles(names, sample, width)
    columns = in_numbered_order(columns, names)
    column_names = [(column, f"column {column + 1}") for column in columns]
    values, labels, file_rows = array("d"), [], []
    for row in sheet.rows():
        if row.commented and label == 0 and row.number > (header.number if header else 0):
            _refuse_if_record(sheet, row, len(columns))
        if row.commented or row.number < sample[0].number or (header and row.cells == header.cells):
            continue
        if len(row.cells) > width:
            sheet.refuse_surplus(row, header or next(first for first in sample if filled_width(first) == width))
        values.extend([sheet.number(row, column, name) for column, name in column_names])
        file_rows.append(row.number)
        if label is not None:
            labels.append(unicodedata.normalize("NFC", row.cell(label)))
    records = np.array(values).reshape(len(file_rows), len(columns))
    count = without_summaries(records, labels)
    records, labels, file_rows = records[:count], labels[:count], file_rows[:count]
    if sheet.guessed_encoding and (garbled := [text for text in labels if not text.isascii()]):
        _log.warning("%s: not UTF-8, so a label was read as %r; save it as UTF-8", sheet.path, garbled[0])
    return NumberTable(
        path=sheet.path,
        values=records,
        header=[header.cell(column) for column in columns] if header else None,
        labels=None if label is None else labels,
        file_rows=file_rows,
        file_columns=columns,
    )


def _layout(sheet: Sheet, may_count_up: bool) -> tuple[Row | None, list[Row], int]:
    """The header, the first records, and the count of columns. Whatever else is above the records is a title."""
    rows = list(islice(sheet.rows(), SAMPLE_ROWS))
    numeric = [row for row in rows if not row.commented and count_numbers(row) and not _is_numbered_header(row)]
    if not numeric:
        raise ValidationError(str(sheet.path), "expected rows of numbers, and found none")
    numbers_by_width: Counter[int] = Counter()
    for row in numeric:
        numbers_by_width[filled_width(row)] += count_numbers(row)
    width = numbers_by_width.most_common(1)[0][0]
    first = next(row for row in numeric if _is_record(row, width))
    later = [row for row in numeric if row.number > first.number and row.cells != first.cells]
    if later and _counts_columns(first, later, may_count_up):
        _log.warning("%s: taken for a header, as it counts the columns", sheet.place(first.number))
        return first, later, filled_width(first)
    above = [row for row in rows if row.number < first.number and filled_width(row) >= width]
    # Rows of units and of group names repeat themselves; the row of names does not.
    header = max(reversed(above), key=lambda row: (not row.commented, len(set(row.cells))), default=None)
    if header and header.commented and filled_width(header) != width:
        header = None
    sample = [row for row in rows if row.number >= first.number and not row.commented]
    return header, sample, filled_width(header) if header else width


def _is_record(row: Row, width: int) -> bool:
    """A record with cells missing still counts, so that it is refused and not skipped; "Version, 2" does not."""
    return as_number(row.cells[0]) is not None or filled_width(row) >= min(width, max(3, width / 2))


def _is_numbered_header(row: Row) -> bool:
    """As in "label,0,1,2", or the ",0,1,2" of a data frame."""
    numbers = [number for number in map(as_number, row.cells) if number is not None]
    words = {folded(cell) for cell in row.cells[: filled_width(row)] if as_number(cell) is None}
    counts_up = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return counts_up and bool(words) and words <= {*_LABEL_NAMES, *_INDEX_NAMES}


def _counts_columns(row: Row, later: list[Row], may_count_up: bool) -> bool:
    """As in "0,1,2,3"; the column of labels, at either end, may have any name, or begin the count anew."""
    cells = row.cells[int(not row.cells[0]) : filled_width(row)]
    counts_up = any(
        len(part) >= (2 if may_count_up else _LONG_COUNT)
        and list(map(as_number, part)) == list(range(first, first + len(part)))
        for part in ([cells] if may_count_up else [cells, cells[1:], cells[:-1]])
        for first in (0, 1)
    )
    # No program writes one record as 1 and all others as 1.0.
    is_unlike = not _has_only_decimals(row) and all(map(_has_only_decimals, later))
    return counts_up and (is_unlike or not may_count_up)


def _has_only_decimals(row: Row) -> bool:
    return not any(cell.lstrip("+-").isdigit() for cell in row.cells)


def without_summaries(records: NDArray[np.float64], labels: list[str]) -> int:
    """The count of records above the last rows, if those are named as totals or means and are just that."""
    count = len(labels)
    while count > 2 and folded(labels[count - 1]) in _SUMMARIES:
        count -= 1
    for label, values in zip(labels[count:], records[count:], strict=False):
        if not np.allclose(_SUMMARIES[folded(label)](records[:count], axis=0), values, atol=0.05):
            return len(records)
    return count or len(records)


def _roles(names: list[str], sample: list[Row], width: int) -> tuple[int | None, list[int]]:
    """The column of labels, and the columns of numbers."""
    cells = [[row.cell(column) for row in sample] for column in range(width)]
    words = [sum(bool(cell) and as_number(cell) is None for cell in column) for column in cells]
    no_numbers = [all(as_number(cell) is None for cell in column) for column in cells]
    named = [names.index(name) for name in _LABEL_NAMES if name in names]
    index = set(takewhile(lambda column: names[column] in _INDEX_NAMES, range(len(names) - 1)))
    worded = [column for column in (0, width - 1, len(index)) if 2 * words[column] >= len(sample)]
    label = next(iter(named + worded), None)
    ignored = {label}
    if names:
        ignored |= {column for column in range(width) if no_numbers[column] and (words[column] or not names[column])}
        ignored |= index
    return label, [column for column in range(width) if column not in ignored]


def in_numbered_order(columns: list[int], names: list[str]) -> list[int]:
    if not names:
        return columns
    parts = {column: re.split(r"(\d+)", names[column]) for column in columns}
    if {len(part) for part in parts.values()} != {3} or len({(part[0], part[2]) for part in parts.values()}) > 1:
        return columns
    numbers = {column: int(part[1]) for column, part in parts.items()}
    return sorted(columns, key=numbers.__getitem__) if len(set(numbers.values())) == len(columns) else columns


def _refuse_if_record(sheet: Sheet, row: Row, numbers: int) -> None:
    if count_numbers(row) >= numbers:
        raise ValidationError(
            sheet.place(row.number), "starts with #, so it may be a comment or a label; remove the row or the #"
        )
