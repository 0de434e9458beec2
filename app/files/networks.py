"""A network file: TOML for the cell and the stimuli, pointing to a table of lines."""

import difflib
import logging
import re
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

from reverbnet.files.lines import read_lines
from reverbnet.files.sheets import folded
from reverbnet.files.text import read_text
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.wired import Wired
from reverbnet.protocols.storage.files import PathLike, as_path

_CELL_KEYS = {"binding": ("threshold", "tau"), "intlif": ("v_thresh", "tau_m")}
_KEYS = {
    "": ("dt", "lines", "single_impulse", "name", "neurons", "cell", "stimuli"),
    "cell": ("type", *_CELL_KEYS["binding"], *_CELL_KEYS["intlif"]),
    "stimuli": ("window",),
}
_SECTION_OF = {key: section for section, keys in _KEYS.items() for key in keys}

_log = logging.getLogger(__name__)


def read_network(path: PathLike) -> Wired:
    """Read a TOML file and the table of lines that it names.

    Raises ValidationError, with the file, the row and the value, for anything that is wrong or ambiguous.
    """
    document = _Document(as_path("path", path))
    settings = document.settings()
    table = document.table_path(settings.pop("lines"))
    without_lines: dict[str, Any] = {"neurons": 1, "lines": ()} | settings
    try:
        unwired = Wired(**without_lines)
    except ValidationError as error:
        raise ValidationError(document.place(error.place), error.problem) from None
    neurons = unwired.neurons if "neurons" in settings else None
    lines = read_lines(table, dt=unwired.dt, binding=unwired.cell == "binding", neurons=neurons)
    if neurons is None and not any(0 in (line.pre, line.post) for line in lines):
        _log.warning("%s: neuron 0 has no lines. Neurons count from 0; if yours count from 1, subtract 1", table)
    return replace(unwired, lines=lines, neurons=neurons)


class _Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path)
        try:
            self.content = tomllib.loads(self.text.content)
        except tomllib.TOMLDecodeError as error:
            raise self._not_toml(error) from None

    def settings(self) -> dict[str, Any]:
        """The keys of all sections, under the names that Wired gives them."""
        values = self._section("", self.content)
        for section in ("cell", "stimuli"):
            values |= self._section(section, values.pop(section, {}))
        self._require(values, "dt", "lines", "type")
        written = values.pop("type")
        cell = checks.one_of(self.place("type"), folded(written) if isinstance(written, str) else written, _CELL_KEYS)
        for other, keys in _CELL_KEYS.items():
            if other != cell and (misplaced := [key for key in keys if key in values]):
                raise ValidationError(
                    self.place(misplaced[0]),
                    f"is for the {other} cell; the {cell} cell takes {' and '.join(_CELL_KEYS[cell])}",
                )
        self._require(values, *_CELL_KEYS[cell])
        if self.text.guessed and not str(values.get("name", "")).isascii():
            _log.warning("%s: not UTF-8, so the name was read as %r; save it as UTF-8", self.path, values["name"])
        return {"name": self.path.stem} | values | {"cell": cell}

    def table_path(self, name: Any) -> Path:
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            raise ValidationError(self.place("lines"), f"expected the name of a CSV file, got {name!r}")
        table = self.path.parent / Path(name.replace("\\", "/")).expanduser()
        if table.is_file():
            return table
        hint = "; this file is not UTF-8, which may garble the name" if self.text.guessed and not name.isascii() else ""
        neighbours = {entry.name.casefold(): entry.name for entry in table.parent.glob("*") if entry != self.path}
        if close := difflib.get_close_matches(table.name.casefold(), neighbours, n=1, cutoff=0.8):
            hint += f"; did you mean {neighbours[close[0]]}?"
        raise ValidationError(self.place("lines"), f"no such file: {table}{hint}")

    def place(self, key: str, section: str | None = None) -> str:
        """The file, the row that sets this key if it can be found, and the key."""
        section = _SECTION_OF.get(key, "") if section is None else section
        setting = re.compile(rf"""(^|[\[{{,.])\s*["']?{re.escape(key)}["']?\s*[=\].]""")
        rows = {number: row.partition("#")[0].strip() for number, row in enumerate(self.text.content.split("\n"), 1)}
        start = next((number for number, row in rows.items() if row.replace(" ", "") == f"[{section}]"), 0)
        found = next((number for number, row in rows.items() if number > start and setting.search(row)), None)
        return f"{self.path}, row {found}, {key}" if found else f"{self.path}, {key}"

    def _section(self, section: str, values: Any) -> dict[str, Any]:
        if not isinstance(values, dict):
            raise ValidationError(
                self.place(section), f"expected a section [{section}] with {', '.join(_KEYS[section])}; got {values!r}"
            )
        for key, value in values.items():
            if key not in _KEYS[section]:
                shown = "section" if isinstance(value, dict) else f"key (set to {value!r})"
                raise ValidationError(self.place(key, section), f"unknown {shown}; {_advice(key, section)}")
        return dict(values)

    def _require(self, values: dict[str, Any], *keys: str) -> None:
        for key in keys:
            if key not in values:
                raise ValidationError(str(self.path), f"missing key {key}, which belongs {_where(_SECTION_OF[key])}")

    def _not_toml(self, error: tomllib.TOMLDecodeError) -> ValidationError:
        if self.path.suffix.lower() in (".csv", ".tsv"):
            return ValidationError(str(self.path), "expected the TOML file that names this table under `lines`")
        problem, _, position = str(error).partition(" (at ")
        if row := re.match(r"line (\d+)", position):
            content = self.text.content.split("\n")[int(row[1]) - 1].strip()[:80]
            return ValidationError(f"{self.path}, row {row[1]}", f"not valid TOML ({problem}): {content}")
        return ValidationError(str(self.path), f"not valid TOML: {error}")


def _advice(key: str, section: str) -> str:
    close = difflib.get_close_matches(folded(key), _SECTION_OF, n=1)
    if not close:
        return f"expected {', '.join(_KEYS[section])}"
    if _SECTION_OF[close[0]] == section:
        return f"did you mean {close[0]}?"
    return f"{close[0]} belongs {_where(_SECTION_OF[close[0]])}"


def _where(section: str) -> str:
    return f"under [{section}]" if section else "at the top, before any [section]"
