"""A user's own stimuli."""

import logging
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reverbnet.files.sheets import folded
from reverbnet.files.tables import NumberTable, read_numbers
from reverbnet.models import limits
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.storage.files import PathLike

NOT_TRIGGERED = -1

_log = logging.getLogger(__name__)


def read_stimuli(
    path: PathLike, *, neurons: int | None = None, names: Sequence[str] | None = None
) -> NDArray[np.int64]:
    """Read a table with a row for each stimulus and a column for each neuron: the tick at which it is made to fire.

    Returns an array (stimuli, neurons). A header is optional; if it numbers the neurons, as in "n0, n1, n2", the
    columns may be in any order. Given `neurons`, a table of another width is refused. Given the neurons'
    `names`, the header may have those, in any order.
    """
    table = read_numbers(path, may_count_up=True)
    columns = _named_columns(table, names or ()) or _neuron_columns(table)
    if not columns or (neurons is not None and len(columns) != neurons):
        wanted = "each neuron" if neurons is None else f"each of {neurons} neurons"
        raise ValidationError(table.place(0), f"expected a tick for {wanted}, got {len(columns)} columns of numbers")
    ticks = table.values[:, columns]
    wrong = (ticks != np.floor(ticks)) | (ticks < NOT_TRIGGERED) | (ticks >= limits.MAX_TICKS)
    if wrong.any():
        row, neuron = np.argwhere(wrong)[0]
        raise ValidationError(
            table.place(row, columns[neuron]),
            f"expected a whole number of ticks from 0 to {limits.MAX_TICKS - 1:,}, or {NOT_TRIGGERED} for no trigger; "
            f"got {ticks[row, neuron]:.12g}",
        )
    if table.header is None and len(columns) > 1 and ticks[0, 0] in (0, 1) and (np.diff(ticks[0]) == 1).all():
        _log.warning("%s: read as a stimulus; if it is a header, write n0, n1, ... instead", table.place(0))
    return ticks.astype(np.int64)


def _named_columns(table: NumberTable, names: Sequence[str]) -> list[int]:
    """None, unless the header has some neuron's name."""
    header = list(table.header or ())
    if len(set(map(folded, names))) == len(names):
        header, keys = list(map(folded, header)), list(map(folded, names))
    else:
        keys = list(names)
    if not set(header) & set(keys):
        return []
    for name, key in zip(names, keys, strict=True):
        if header.count(key) != 1:
            raise ValidationError(
                str(table.path), f"expected one column for the neuron {name}, got {header.count(key)}"
            )
    return [header.index(key) for key in keys]


def _neuron_columns(table: NumberTable) -> list[int]:
    """The columns in the order of their neurons. Beside numbered columns, any others are notes."""
    if in_ms := [name for name in table.header or () if re.search(r"(?<![a-z])ms\W*$", name, re.IGNORECASE)]:
        raise ValidationError(str(table.path), f"expected ticks, got the column {in_ms[0]!r}; divide its values by dt")
    names = enumerate(table.header or ())
    numbered = sorted((int(digits[0]), column) for column, name in names if (digits := re.findall(r"\d+", name)))
    numbers = [number for number, _ in numbered]
    if len(numbers) < 2:
        return list(range(table.values.shape[1]))
    if numbers[0] > 1 or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        raise ValidationError(
            str(table.path), f"expected one column for each neuron, got columns for {', '.join(map(str, numbers))}"
        )
    return [column for _, column in numbered]
