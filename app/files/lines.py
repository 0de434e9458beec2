"""The table of a network's lines: pre, post, delay and weight, as a spreadsheet or PyNN's `Projection.save` has it."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path

from reverbnet.files.line_ends import Ends
from reverbnet.files.line_marks import Marks
from reverbnet.files.sheets import Row, Sheet, as_number, count_numbers, folded, quoted
from reverbnet.models import limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.definition import Definition
from reverbnet.models.reverberating import Line

# The best name first: beside a column "pre", a column "source" is somebody's note.
_NAMES = {
    "pre": ("pre", "presynaptic", "i", "source", "src", "from"),
    "post": ("post", "postsynaptic", "j", "target", "tgt", "to"),
    "delay": ("delay", "delays", "latency"),
    "weight": ("weight", "weights"),
}
_RIGHT_UNITS = {"delay": {"ms", "msec", "milliseconds"}, "weight": {"mv", "millivolts", "impulses", "count"}}
_WRONG_UNITS = {
    "delay": {"s", "sec", "seconds", "us", "μs", "microseconds", "ns", "min", "tick", "ticks", "steps", "dt"}
    | {"second", "secs", "usec", "step", "timesteps", "time steps", "samples", "frames", "bins", "cycles"},
    "weight": {"v", "volts", "uv", "μv", "na", "pa", "us", "μs", "ns", "%", "volt", "a", "ma", "ps", "pf", "nf"},
}
_NO_UNIT = {"", "-", "id", "idx", "index", "neuron", "cell", "unit", "units"}
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")

Columns = dict[str, int]


def read_lines(path: Path, *, dt: float, cell: Definition, neurons: int | Sequence[str] | None) -> list[Line]:
    """Their ends are numbers or names, as the table has them."""
    sheet = Sheet(path)
    header: Row | None = None
    columns: Columns = {}
    lines: list[Line] = []
    marks, ends = Marks(sheet), Ends(sheet, neurons)
    for row in sheet.rows():
        # A header may come again, where the lists of several projections were joined.
        if count_numbers(row) < len(row.cells) - 3 and len(found := _columns(sheet, row)) == len(_NAMES):
            header, columns = row, found
            marks.follow(header, set(columns.values()))
        elif header is None or _is_comment(sheet, row, columns) or not any(map(row.cell, columns.values())):
            marks.notice(row)
        elif not lines and _is_units(row, columns):
            for field, column in columns.items():
                _check_unit(sheet, row, field, _unit(row.cell(column)))
        else:
            sheet.refuse_surplus(row, header)
            lines += marks.lines(row, _line(sheet, row, columns, dt, cell, ends))
    if header is None:
        raise _no_header(sheet)
    if not lines and neurons is None:
        raise ValidationError(sheet.place(header.number), "no lines follow this header")
    marks.check_remarks(lines)
    return lines


def _line(sheet: Sheet, row: Row, columns: Columns, dt: float, cell: Definition, ends: Ends) -> Line:
    pre, post = (ends.neuron(row, columns[field], field) for field in ("pre", "post"))
    # Twelve digits, so that the rounding noise of a simulator's own list does not make another experiment.
    delay, weight = (float(f"{sheet.number(row, columns[field], field):.12g}") for field in ("delay", "weight"))
    try:
        limits.latency("delay", delay, dt, cell.least_latency)
        return Line(pre, post, delay, cell.weight("weight", weight))
    except ValidationError as error:
        written = row.cell(columns[error.place])
        as_written = "" if written in error.problem else f" (written {written})"
        raise ValidationError(sheet.place(row.number, error.place), error.problem + as_written) from None


def _columns(sheet: Sheet, row: Row) -> Columns:
    """The fields that this row names. If it names all four, it must do so beyond doubt."""
    ranked = {field: sorted(_candidates(row, field)) for field in _NAMES}
    if all(ranked.values()):
        for field, ((rank, column, unit), *others) in ranked.items():
            if others and others[0][0] == rank:
                raise ValidationError(
                    sheet.place(row.number),
                    f"columns {column + 1} ({row.cells[column]}) and {others[0][1] + 1} ({row.cells[others[0][1]]}) "
                    f"could both be {field}; rename one",
                )
            _check_unit(sheet, row, field, unit)
    return {field: candidates[0][1] for field, candidates in ranked.items() if candidates}


def _candidates(row: Row, field: str) -> list[tuple[tuple[bool, int], int, str]]:
    right, wrong = _RIGHT_UNITS.get(field, set()), _WRONG_UNITS.get(field, set())
    found = []
    for column, cell in enumerate(row.cells):
        name, rest = re.split(r"(?=[^a-z])|$", folded(cell), maxsplit=1)
        unit = _unit(rest)
        if name in _NAMES[field] and (unit in right | wrong | _NO_UNIT or _BRACKETED.fullmatch(rest.strip())):
            found.append(((unit in wrong, _NAMES[field].index(name)), column, unit))
    return found


def _unit(text: str) -> str:
    return folded(text).strip(" _/,:()[]").removeprefix("in ")


def _check_unit(sheet: Sheet, row: Row, field: str, unit: str) -> None:
    if unit in _WRONG_UNITS.get(field, ()):
        expected = "ms" if field == "delay" else "mV, impulses for a binding neuron, or no unit"
        raise ValidationError(sheet.place(row.number, field), f"expected {expected}, got {unit}; convert the column")


def _is_units(row: Row, columns: Columns) -> bool:
    is_time = _unit(row.cell(columns["delay"])) in _RIGHT_UNITS["delay"] | _WRONG_UNITS["delay"] | _NO_UNIT
    return is_time and all(as_number(row.cell(columns[field])) is None for field in ("pre", "post", "weight"))


def _is_comment(sheet: Sheet, row: Row, columns: Columns) -> bool:
    if row.commented and 0 not in columns.values() and count_numbers(row) >= len(columns):
        raise ValidationError(
            sheet.place(row.number), "starts with #, so it may be a comment or a line; remove the row or the #"
        )
    return row.commented


def _no_header(sheet: Sheet) -> ValidationError:
    expected = ", ".join(_NAMES)
    worded = (row for row in sheet.rows() if count_numbers(row) < len(row.cells))
    nearest = max(worded, key=lambda row: len(_columns(sheet, row)), default=None)
    if nearest is None or not (found := _columns(sheet, nearest)):
        return ValidationError(
            str(sheet.path), f"no row names the columns, so their order is unknown; add a header with {expected}"
        )
    missing = [field for field in _NAMES if field not in found]
    unused = [folded(cell) for column, cell in enumerate(nearest.cells) if column not in found.values()]
    close = difflib.get_close_matches(missing[0], unused, n=1)
    return ValidationError(
        sheet.place(nearest.number),
        f"missing column {' and '.join(missing)}: expected {expected}, got {quoted(nearest)}"
        + (f" (is {close[0]} meant to be {missing[0]}?)" if close else ""),
    )
