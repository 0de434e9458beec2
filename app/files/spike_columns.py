"""The header of a table of spikes."""

import re
from itertools import islice
from typing import NamedTuple

from reverbnet.files.neo_files import LABEL_NAMES
from reverbnet.files.sheets import SAMPLE_ROWS, Row, Sheet, folded, quoted
from reverbnet.models.errors import ValidationError

# The best name first. A name may go on with "id", "index" or the like, or with a unit.
_NAMES = {
    "trial": ("trial", "repetition", "repeat", "rep", "sweep", "presentation", "segment"),
    "neuron": ("neuron", "cell", "unit", "cluster", "sender", "channel", "gid"),
    "time": ("time", "spiketime", "t", "timestamp", "spike", "latency"),
    "label": (*LABEL_NAMES, "trialtype", "y"),
    "onset": ("onset", "trialstart", "trialonset", "stimulusonset", "stimonset", "tstart", "starttime", "start"),
    "session": ("session", "block", "run"),
}
_ENDINGS = {"", "id", "ids", "idx", "index", "no", "nr", "num", "number", "name"}
TIME_UNITS = (
    dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1000.0)
    | dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1.0)
    | dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 0.001)
    | {"ns": 1e-6, "min": 60_000.0}
)
COUNTED_TIME = {"sample", "samples", "tick", "ticks", "step", "steps", "frame", "frames", "bin", "bins"}
_UNITS = {"", *TIME_UNITS, *COUNTED_TIME}
_ENDINGS_OF = {"time": _UNITS, "onset": _UNITS, "label": _ENDINGS | {"type", "label"}}
# Every spelling without its punctuation: the field, the rank of the name, and the ending. The first meaning wins.
_SPELLINGS = dict(
    reversed(
        [
            (stem + ending, (field, rank, ending))
            for field, names in _NAMES.items()
            for rank, name in enumerate(names)
            for stem in (name, name + "s", name + "in", name + "sin", "trial" + name)
            for ending in _ENDINGS_OF.get(field, _ENDINGS)
        ]
    )
)


class Header(NamedTuple):
    row: Row
    columns: dict[str, int]
    units: dict[str, str]


def names_spikes(sheet: Sheet) -> bool:
    return any({"neuron", "time"} <= _named(row).columns.keys() for row in islice(sheet.rows(), SAMPLE_ROWS))


def read_header(sheet: Sheet, label: str | None) -> Header:
    needed = ("trial", "neuron", "time")
    headers = [_named(row, label) for row in islice(sheet.rows(), SAMPLE_ROWS)]
    header = max(headers, key=lambda one: len(one.columns.keys() & needed), default=None)
    if header is None or not header.columns:
        raise ValidationError(str(sheet.path), "no row names the columns; add a header with trial, neuron, time, label")
    place, cells = sheet.place(header.row.number), list(map(folded, header.row.cells))
    wanted = {field: field for field in needed} | ({} if label is None else {"label": label})
    if missing := [name for field, name in wanted.items() if field not in header.columns]:
        raise ValidationError(
            place, f"missing column {missing[0]}: expected trial, neuron, time and a label, got {quoted(header.row)}"
        )
    for field, column in header.columns.items():
        if cells.count(cells[column]) > 1:
            raise ValidationError(place, f"two columns could be the {field}; rename one")
    return header


def _named(row: Row, label: str | None = None) -> Header:
    cells, found = list(map(folded, row.cells)), []
    for column, cell in enumerate(cells):
        if meaning := _SPELLINGS.get(re.sub(r"[\W_]", "", cell)):
            field, rank, ending = meaning
            is_plural = ending == "s" and cell[-2:].isalpha()  # "times", unlike "time_s"
            found.append((rank, column, field, "" if is_plural else ending))
    found.sort(reverse=True)  # so that the best comes last, and stays
    columns = {field: column for _, column, field, _ in found if field != "label" or label is None}
    if label is not None and folded(label) in cells:
        columns["label"] = cells.index(folded(label))
    return Header(row, columns, {field: unit for _, _, field, unit in found})
