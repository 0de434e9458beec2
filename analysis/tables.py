"""The CSV tables that commands write."""

import csv
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(path: str | PathLike[str], columns: Mapping[str, Any]) -> Path:
    """Write named columns of equal length. None and NaN are left blank, and no text can run as a formula."""
    file = Path(path)
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("w", newline="", encoding="utf-8", errors="replace") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_cell, columns))
        writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    return file


def _cells(column: Any) -> Any:
    if isinstance(column, np.ndarray) and column.dtype.kind in "biu":
        return column.tolist()
    return map(_cell, column)


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else f"{value:.12g}"
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
