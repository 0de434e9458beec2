"""Writes app/nest.pyi and app/brian2.pyi, from which editors complete names: `python tests/support/stubs.py`."""

import inspect
import subprocess
import sys
from pathlib import Path
from types import ModuleType

from reverbnet import backends

APP = Path(__file__).parents[2] / "app"


def stub(simulator):
    sim = backends.load(simulator)
    imports, definitions = ["from typing import Any"], []
    for name in sim.__all__:
        value = getattr(sim, name)
        if isinstance(value, ModuleType) and value.__name__.endswith(f".{name}"):
            imports.append(f"from {value.__name__.rpartition('.')[0]} import {name}")
        elif isinstance(value, type) and (origin := _importable(value)):
            imports.append(
                f"from {origin.__module__} import {origin.__name__} as {name}".removesuffix(f" as {origin.__name__}")
            )
        elif inspect.isfunction(value):
            definitions.append(_function(name, value))
        else:
            definitions.append(f"{name}: Any")
    header = "# Written by tests/support/stubs.py."
    text = "\n".join([header, *imports, "", f"__all__ = {sorted(sim.__all__)!r}", "", *definitions, ""])
    for job in (["check", "--select=I,RUF022", "--fix", "--quiet"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *job, "--stdin-filename", str(APP / f"{simulator}.pyi")]
        text = subprocess.run(ruff, input=text, capture_output=True, text=True, check=True, cwd=APP.parent).stdout
    return text


def _importable(kind):
    """The nearest of its classes that stands in a module's source, where an editor can read it."""
    for base in kind.__mro__[:-1]:
        module = sys.modules[base.__module__]
        if not module.__name__.endswith(".sim") and getattr(module, base.__name__, None) is base:
            return base
    return None


def _function(name, function):
    parameters = [
        parameter.replace(
            annotation=Shown("Any"),
            default=parameter.default if parameter.default is parameter.empty else _default(parameter),
        )
        for parameter in inspect.signature(function).parameters.values()
    ]
    summary = " ".join((inspect.getdoc(function) or "").partition("\n\n")[0].split())
    body = f'\n    """{summary}"""' if 0 < len(summary) <= 110 else " ..."
    return f"def {name}{inspect.Signature(parameters, return_annotation=Shown('Any'))}:{body}"


def _default(parameter):
    return parameter.default if isinstance(parameter.default, int | float | str | None) else Shown("...")


class Shown(str):
    __repr__ = str.__str__


if __name__ == "__main__":
    for simulator in ("brian2", "nest"):
        (APP / f"{simulator}.pyi").write_text(stub(simulator), encoding="utf-8")
