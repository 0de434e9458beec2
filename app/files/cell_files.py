"""A user's cell in a Python file. Reading it runs that file."""

import linecache
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from reverbnet.models.errors import ReverbnetError, ValidationError
from reverbnet.models.integer.catalogue import BUILT_IN, definition_of
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Definition

_MODULE = "reverbnet_cell_file"  # not __main__, so the file may also be a script


def named_cell(place: str, written: Any, folder: Path) -> Definition:
    """From one of our keys, or from `FILE.py:Class`. A file with one cell needs no class."""
    text = written.strip() if isinstance(written, str) else ""
    if text.casefold() in BUILT_IN:
        return BUILT_IN[text.casefold()]
    file, _, name = (text, "", "") if text.casefold().endswith(".py") else text.rpartition(":")
    if not file.casefold().endswith(".py") or "\0" in file:
        raise ValidationError(place, f"expected one of {', '.join(BUILT_IN)}, or FILE.py:Class; got {written!r}")
    if not (path := folder / Path(file.replace("\\", "/")).expanduser()).is_file():
        raise ValidationError(place, f"no such file: {path}")
    cells = {
        word: cell
        for word, cell in _run(path).items()
        if isinstance(cell, type) and issubclass(cell, IntegerCell) and cell is not IntegerCell
    }
    own = [word for word, cell in cells.items() if cell.__module__ == _MODULE]
    if not name and len(own) == 1:
        name = own[0]
    if name.strip() not in cells:
        found = f"it has {', '.join(f'{file}:{word}' for word in own)}" if own else "it has none"
        raise ValidationError(
            place, f"expected a class of {file} that derives from IntegerCell, got {written!r}; {found}"
        )
    return definition_of(cells[name.strip()])


def _run(path: Path) -> dict[str, Any]:
    linecache.checkcache(str(path))
    sys.path.insert(0, folder := str(path.parent.absolute()))
    try:
        return runpy.run_path(str(path), run_name=_MODULE)
    except ReverbnetError:
        raise
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        problem = str(error)
        if isinstance(error, SyntaxError) and not lines:
            lines, problem = [error.lineno], error.msg
        place = f"{path}, line {lines[-1]}" if lines and lines[-1] else str(path)
        raise ValidationError(place, f"running this file failed with {type(error).__name__}: {problem}") from error
    finally:
        sys.path.remove(folder)
