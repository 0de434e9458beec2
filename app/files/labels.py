"""Labels in a file of their own, and the arrays of NumPy's files."""

import logging
import unicodedata
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.files.sheets import Sheet, as_number, filled_width, folded
from reverbnet.models.errors import ValidationError

NUMPY_SUFFIXES = (".npy", ".npz")
LABEL_ARRAYS = ("labels", "y", "target", "arr_1")
_LABEL_HEADINGS = ("label", "labels", "class", "category", "target", "digit", "y")

_log = logging.getLogger(__name__)


def read_labels(file: Path, count: int, things: str) -> Any:
    labels = numpy_array(file, LABEL_ARRAYS) if file.suffix.lower() in NUMPY_SUFFIXES else _listed_labels(file, count)
    if np.size(labels) != count:
        hint = "; if the first row is a header, write label there" if np.size(labels) == count + 1 else ""
        raise ValidationError(
            str(file), f"expected a label for each of {count:,} {things}, got {np.size(labels):,}{hint}"
        )
    return labels


def _listed_labels(file: Path, count: int) -> list[str]:
    """The column under a heading such as "label"; or else the only column, or the only row."""
    sheet = Sheet(file)
    rows = list(sheet.rows())
    headings = [
        (index, column)
        for index, row in enumerate(rows[: max(0, len(rows) - count)] or rows[:1])
        for column, cell in enumerate(row.cells)
        if folded(cell) in _LABEL_HEADINGS and all(below.cell(column) != cell for below in rows[index + 1 :])
    ]
    if len(rows) == count + 1 and rows[0].cells == ["", "0"]:  # a series without a name, from pandas
        headings = [(0, 1)]
    if headings:
        index, column = headings[-1]
        cells = [(row, row.cell(column)) for row in rows[index + 1 :]]
    elif len(rows) == 1:
        cells = [(rows[0], cell) for cell in rows[0].cells[: filled_width(rows[0])]]
    elif wide := [row for row in rows if filled_width(row) > 1]:
        raise ValidationError(
            sheet.place(wide[0].number), "expected one label to a row, or a header row that names the column label"
        )
    else:
        cells = [(row, row.cell(0)) for row in rows]
    for row, cell in cells:
        if not cell:
            raise ValidationError(sheet.place(row.number), "the label is missing")
    if sheet.guessed_encoding and (garbled := [cell for _, cell in cells if not cell.isascii()]):
        _log.warning("%s: not UTF-8, so a label was read as %r; save it as UTF-8", file, garbled[0])
    return [class_name(cell) for _, cell in cells]


def class_name(label: str) -> str:
    """NumPy writes the label 3 as 3.000e+00, and a spreadsheet may write it as 3.0 in one row and 3 in the next."""
    number = as_number(label)
    if number is not None and number.is_integer() and "." in label:
        return str(int(number))
    return unicodedata.normalize("NFC", label)


def numpy_array(file: Path, names: tuple[str, ...]) -> NDArray:
    """A .npy file's array, or the first of these that a .npz file has."""
    found = numpy_arrays(file)
    for name in ("", *names):
        if name in found:
            return found[name]
    raise ValidationError(str(file), f"expected an array named {names[0]}; it has {', '.join(found) or 'none'}")


def numpy_arrays(file: Path) -> dict[str, NDArray]:
    """By name, which for a .npy file is empty."""
    try:
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"": loaded}
        with loaded:
            found = {}
            for name in loaded:
                with suppress(ValueError):  # pickled objects are never loaded, and may lie beside what is wanted
                    found[name] = loaded[name]
            if found or not len(loaded):
                return found
    except OSError as error:
        raise ValidationError(str(file), f"cannot be read: {error.strerror or error}") from None
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        pass
    raise ValidationError(str(file), "is damaged, or is not a NumPy file of plain numbers or text")
