"""A network file: TOML for the cell and the stimuli, pointing to a table of lines."""

import difflib
import logging
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from reverbnet.files.cell_files import named_cell
from reverbnet.files.lines import read_lines
from reverbnet.files.sheets import folded
from reverbnet.files.text import read_text
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.catalogue import BUILT_IN
from reverbnet.models.integer.definition import Definition
from reverbnet.models.wired import Wired
from reverbnet.protocols.storage.files import PathLike, as_path

_KEYS = {
    "": ("dt", "lines", "single_impulse", "name", "neurons", "cell", "stimuli"),
    "cell": ("type", *(name for cell in BUILT_IN.values() for name in cell.defaults)),
    "stimuli": ("window", "subsets"),
}
_SECTION_OF = {key: section for section, keys in _KEYS.items() for key in keys}

_log = logging.getLogger(__name__)


def read_network(path: PathLike) -> Wired:
    """Read a TOML file and the table of lines that it names. If its cell is in a Python file, that file is run.

    Raises ValidationError, with the file, the row and the value, for anything that is wrong or ambiguous.
    """
    document = _Document(as_path("path", path))
    settings = document.settings()
    cell, parameters = document.cell()
    table, neurons = document.table_path(settings.pop("lines")), settings.pop("neurons", None)
    counted: dict[str, Any] = {"names" if isinstance(neurons, list) else "neurons": neurons}
    with document.placing(cell):
        unwired = Wired(**settings, **({"neurons": 1} if neurons is None else counted), cell=cell, lines=())
    lines = read_lines(table, dt=unwired.dt, cell=cell, neurons=unwired.names or (neurons and unwired.neurons))
    if neurons is None and isinstance(lines[0].pre, int) and not any(0 in (line.pre, line.post) for line in lines):
        _log.warning("%s: neuron 0 has no lines. Neurons count from 0; if yours count from 1, subtract 1", table)
    with document.placing(cell):
        wired = replace(unwired, lines=lines, neurons=neurons and unwired.neurons)
        return replace(
            wired, cell_parameters={name: _spelled_out(name, value, wired) for name, value in parameters.items()}
        )


def _spelled_out(name: str, value: Any, network: Wired) -> Any:
    """A parameter may also be a table by the neurons' names. Those that it leaves out have the cell's default."""
    if not isinstance(value, dict):
        return value
    if not network.names:
        raise ValidationError(name, "expected one value or a list, as the neurons have no names")
    for neuron in value:
        checks.one_of(name, neuron, network.names)
    if name in network.definition.required and (missing := [one for one in network.names if one not in value]):
        raise ValidationError(name, f"expected a value for every neuron, and {missing[0]} has none")
    return [value.get(neuron, network.definition.defaults[name]) for neuron in network.names]


class _Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path)
        try:
            self.content = tomllib.loads(self.text.content)
        except tomllib.TOMLDecodeError as error:
            raise self._not_toml(error) from None

    def settings(self) -> dict[str, Any]:
        """The keys of all sections but the cell's, under the names that Wired gives them."""
        values = self._section("", self.content)
        self._table("cell", values.pop("cell", {}))
        values |= self._section("stimuli", values.pop("stimuli", {}))
        self._require(values, "dt", "lines")
        if values.get("subsets") is True and "window" in values:
            raise ValidationError(self.place("subsets"), "subsets all fire at tick 0, so remove either this or window")
        if self.text.guessed and not str(values.get("name", "")).isascii():
            _log.warning("%s: not UTF-8, so the name was read as %r; save it as UTF-8", self.path, values["name"])
        return {"name": self.path.stem} | values

    def cell(self) -> tuple[Definition, dict[str, Any]]:
        """Its definition and its parameters."""
        values = dict(self.content.get("cell", {}))
        if "type" not in values:
            self._require(self._section("cell", values), "type")
        cell = named_cell(self.place("type"), values.pop("type"), self.path.parent)
        for key in values:
            if key not in cell.defaults:
                raise ValidationError(self.place(key, "cell"), _not_a_parameter(key, values[key], cell))
        self._require(values, *cell.required)
        return cell, values

    @contextmanager
    def placing(self, cell: Definition) -> Iterator[None]:
        """Gives a model's errors their row in the file."""
        try:
            yield
        except ValidationError as error:
            key = {"names": "neurons"}.get(error.place, error.place)
            raise ValidationError(self.place(key, "cell" if key in cell.defaults else None), error.problem) from None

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

    def _table(self, section: str, values: Any) -> None:
        if not isinstance(values, dict):
            keys = "a type and its parameters" if section == "cell" else " or ".join(_KEYS[section])
            raise ValidationError(self.place(section), f"expected a section [{section}] with {keys}; got {values!r}")

    def _section(self, section: str, values: Any) -> dict[str, Any]:
        self._table(section, values)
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


def _not_a_parameter(key: str, value: Any, cell: Definition) -> str:
    takes = f"the {cell.name} cell takes {', '.join(cell.defaults) or 'no parameters'}"
    if owners := [other.name for other in BUILT_IN.values() if key in other.defaults]:
        return f"is for the {owners[0]} cell; {takes}"
    if close := difflib.get_close_matches(folded(key), cell.defaults, n=1):
        return f"unknown key (set to {value!r}); did you mean {close[0]}?"
    return f"unknown key (set to {value!r}); {_advice(key, 'cell') if key in _SECTION_OF else takes}"


def _advice(key: str, section: str) -> str:
    close = difflib.get_close_matches(folded(key), _SECTION_OF, n=1)
    if not close:
        return f"expected {', '.join(_KEYS[section])}"
    if _SECTION_OF[close[0]] == section:
        return f"did you mean {close[0]}?"
    return f"{close[0]} belongs {_where(_SECTION_OF[close[0]])}"


def _where(section: str) -> str:
    return f"under [{section}]" if section else "at the top, before any [section]"
