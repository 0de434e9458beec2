"""The neurons in a table of lines: all numbers, or all names."""

import difflib
import logging
import unicodedata
from collections.abc import Sequence

from reverbnet.files.sheets import Row, Sheet, as_number, folded
from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError

_MISSING = {
    "",
    "-",
    "?",
    "nan",
    "na",
    "n/a",
    "none",
    "null",
}  # and whatever starts with #, as a spreadsheet's errors do
_LIST_THEM = "list all names under `neurons` in the network file"

_log = logging.getLogger(__name__)


class Ends:
    """`neurons` is what the network file says: how many there are, their names, or nothing."""

    def __init__(self, sheet: Sheet, neurons: int | Sequence[str] | None) -> None:
        self._sheet = sheet
        self._listed = {_composed(name): name for name in neurons} if isinstance(neurons, Sequence) else None
        self._count = neurons if isinstance(neurons, int) else limits.MAX_NEURONS
        self._first: tuple[str, str] | None = None  # the first neuron of the table, and its place
        self._names: dict[str, str] = {}  # by their folded form

    def neuron(self, row: Row, column: int, field: str) -> int | str:
        cell, place = _composed(row.cell(column)), self._sheet.place(row.number, field)
        if self._listed is not None:
            if cell not in self._listed:
                close = difflib.get_close_matches(cell, self._listed, n=1)
                hint = f"; did you mean {close[0]}?" if close else ""
                raise ValidationError(place, f"expected one of the names under `neurons`, got {cell!r}{hint}")
            return self._listed[cell]
        if folded(cell) in _MISSING or cell.startswith("#"):
            raise ValidationError(place, f"expected a number or a name, got {repr(cell) if cell else 'an empty cell'}")
        first, first_place = self._first = self._first or (cell, place)
        if (as_number(cell) is None) != (as_number(first) is None):
            (name, at), number = ((cell, place), first) if as_number(cell) is None else ((first, first_place), cell)
            raise ValidationError(
                at,
                f"expected a number, got {name[:40]!r}, as another neuron is {number}; if both are names, {_LIST_THEM}",
            )
        return self._name(cell, place) if as_number(cell) is None else self._number(row, column, field)

    def _number(self, row: Row, column: int, field: str) -> int:
        value = float(f"{self._sheet.number(row, column, field):.12g}")
        place = self._sheet.place(row.number, field)
        return checks.whole(place, int(value) if value.is_integer() else value, least=0, most=self._count - 1)

    def _name(self, name: str, place: str) -> str:
        key = " ".join(folded(name).split())
        if key not in self._names and self._sheet.guessed_encoding and not name.isascii():
            _log.warning("%s: not UTF-8, so the name was read as %r; save it as UTF-8", place, name)
        if (known := self._names.setdefault(key, name)) != name:
            raise ValidationError(
                place, f"{name!r} may be {known!r}; spell them alike or, if they differ, {_LIST_THEM}"
            )
        if len(self._names) > self._count:
            raise ValidationError(place, f"expected at most {self._count:,} neurons, and {name!r} is one more")
        return name


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip()
