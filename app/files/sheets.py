"""Rows, cells and numbers of a delimited text file. Every table that users give us is read through here."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from reverbnet.files.text import read_text
from reverbnet.models.errors import ValidationError

SAMPLE_ROWS = 200
_SPACES = " "
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_NUMBER_IN_LABEL = re.compile(r"((?:(?<![^\s=(_])[-−])?[0-9]+(?:[.,][0-9]+)?)")  # the hyphen of tone-2 is no sign
_PERHAPS_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_PYNN_HEADER = re.compile(r"#\s*columns\s*=(.*)")
_SPREADSHEET_ERROR = re.compile(r"#+|#N/[A-Z]|#[\w/¡¿ ]+[!?]|#NV")
_WORD = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?')  # "delay (ms)" is one cell


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts, from 1
    cells: list[str]
    commented: bool  # it began with #, which has been taken off

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet:
    def __init__(self, path: Path) -> None:
        text = read_text(path)
        self.path = path
        self.guessed_encoding = text.guessed
        self._lines = text.content.split("\n")
        declared = _EXCEL_SEPARATOR.fullmatch(self._lines[0])
        if declared:
            self._lines[0] = ""
        self.separator = declared[1] if declared else self._likeliest_separator()

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty."""
        try:
            for row in self._split(self.separator):
                if "\n" in "".join(row.cells) and self._swallows_rows(row):
                    raise ValidationError(self.place(row.number), 'a quotation mark (") is opened and not closed')
                yield row
        except csv.Error as error:
            raise ValidationError(str(self.path), f"cannot be read as a table: {error}") from None

    def place(self, row: int, column: str | None = None) -> str:
        return f"{self.path}, row {row}" + (f", {column}" if column else "")

    def number(self, row: Row, column: int, name: str) -> float:
        cell = row.cell(column)
        value = as_number(cell)
        if value is None:
            got = repr(cell[:40]) if cell else "an empty cell"
            raise ValidationError(self.place(row.number, name), f"expected a number, got {got}")
        if len(cell) > 4 and _PERHAPS_THOUSANDS.fullmatch(cell) and cell[-4] != self._decimal_mark:
            raise ValidationError(
                self.place(row.number, name),
                f"{cell} could mean {value:g} or {value * 1000:g}; write it as one of those",
            )
        return value

    def refuse_surplus(self, row: Row, header: Row) -> None:
        """Cells beyond the header mean that the columns may have shifted."""
        named = filled_width(header)
        shifted_into_blank = self.separator == "," and len(row.cells) > len(header.cells) and filled_width(row) > named
        if filled_width(row) > len(header.cells) or shifted_into_blank:
            hint = "; decimal commas need quotes, or semicolons between the columns" if self.separator == "," else ""
            raise ValidationError(
                self.place(row.number),
                f"expected {named} values, as in row {header.number}, got {filled_width(row)} ({quoted(row)}){hint}",
            )

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark of the numbers that can be read in one way only; None if they use both."""
        numbers = {cell for row in self.rows() for cell in row.cells if as_number(cell) is not None}
        clear = "".join(cell for cell in numbers if not _PERHAPS_THOUSANDS.fullmatch(cell))
        marks = set(clear) & set(".,")
        if marks:
            return marks.pop() if len(marks) == 1 else None
        return "," if self.separator == ";" and any("," in cell for cell in numbers) else "."

    def _likeliest_separator(self) -> str:
        def merit(separator: str) -> tuple[int, bool, int, int]:
            try:
                sample = [row for row in islice(self._split(separator), SAMPLE_ROWS) if len(row.cells) > 1]
            except csv.Error:
                return 0, True, 0, 0
            counts = [count_numbers(row) for row in sample]
            return sum(count > 1 for count in counts), separator != _SPACES, sum(counts), len(sample)

        return max(("\t", ";", ",", "|", _SPACES), key=merit)

    def _split(self, separator: str) -> Iterator[Row]:
        for number, cells in self._records(separator):
            if listed := _PYNN_HEADER.match(self._lines[number - 1]):
                yield Row(number, re.findall(r"\w+", listed[1]), True)
            elif any(cells := [cell.strip() for cell in cells]):
                commented = cells[0].startswith("#") and not _is_error(cells)
                if commented:
                    cells[0] = cells[0].lstrip("# ")
                yield Row(
                    number, cells[1:] if commented and separator == _SPACES and not cells[0] else cells, commented
                )

    def _records(self, separator: str) -> Iterator[tuple[int, list[str]]]:
        if separator == _SPACES:
            for number, line in enumerate(self._lines, 1):
                yield number, [word.strip('"') for word in _WORD.findall(line)]
            return
        reader = csv.reader((line + "\n" for line in self._lines), delimiter=separator, skipinitialspace=True)
        number = 1
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1

    def _swallows_rows(self, row: Row) -> bool:
        """A note may run over several lines, but not over lines that look like the table's own."""
        later_lines = [line.split(self.separator) for cell in row.cells for line in cell.split("\n")[1:]]
        return any(sum(as_number(part.strip()) is not None for part in parts) > 1 for parts in later_lines)


@lru_cache(maxsize=2**16)
def as_number(cell: str) -> float | None:
    plain = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else None


def count_numbers(row: Row) -> int:
    return sum(as_number(cell) is not None for cell in row.cells)


def filled_width(row: Row) -> int:
    """The count of cells up to the last that is not empty."""
    return next((width for width in range(len(row.cells), 0, -1) if row.cells[width - 1]), 0)


def folded(cell: str) -> str:
    """A column's name, without the differences of case and width that people do not mean."""
    return unicodedata.normalize("NFKC", cell).casefold().strip()


def quoted(row: Row) -> str:
    text = ", ".join(row.cells[: filled_width(row)])
    return text if len(text) <= 80 else text[:80] + "..."


def _is_error(cells: list[str]) -> bool:
    """#N/A at the start of a row of numbers is a broken value and no comment."""
    return bool(_SPREADSHEET_ERROR.fullmatch(cells[0])) and cells[0] != "#" and any(cells[1:])


def label_order(label: str) -> tuple[list[str | float | None], str]:
    """A key that sorts labels by the values of the numbers in them: −45, 0.25 kHz, 0.5 kHz, 2 kHz, 10 kHz."""
    whole = as_number(label) is not None
    parts = ["", label, ""] if whole else _NUMBER_IN_LABEL.split(label)
    return [as_number(part) if place % 2 else part for place, part in enumerate(parts)], label
