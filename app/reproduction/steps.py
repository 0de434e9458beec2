"""A reproduction is a list of steps. Each has a folder for its stored result and for the facts drawn from it."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from reverbnet.backends import loading
from reverbnet.protocols.storage import files, manifest
from reverbnet.protocols.storage.writer import explaining_failure

FACTS = "facts.json"

Facts = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the user asked for. Without a `backend`, sweeps are compiled and the rest runs on NEST if it is there."""

    out: Path
    full: bool = False
    backend: str | None = None
    seed: int = 0
    workers: int | None = None
    scheduler: Any = None

    @property
    def sweeper(self) -> str:
        return self.backend or "compiled"

    @property
    def simulator(self) -> str:
        if self.backend in loading.NAMES:
            return self.backend
        return "nest" if loading.installed("nest") else "brian2"

    @cached_property
    def versions(self) -> dict[str, str]:
        return manifest.package_versions()

    def folder(self, system: str, name: str, *identity: Any) -> Path:
        """Another seed, size, backend or version gets another folder, so none is ever refused or overwritten."""
        return self.out / system / manifest.default_out(name, identity, self.seed, self.versions).name

    def running(self, backend: str, out: Path) -> dict[str, Any]:
        """The keywords that every protocol takes."""
        return {"backend": backend, "seed": self.seed, "out": out, "workers": self.workers, "scheduler": self.scheduler}


class Outcome(NamedTuple):
    facts: Facts
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Step:
    """`run(folder)` returns facts that JSON can hold. `commands` do the same experiment by themselves.

    A scan names its points in `parts`, and has the facts of each under that name in its own "parts".
    """

    name: str
    backend: str
    folder: Path
    run: Callable[[Path], Facts]
    seconds: float  # on two cores, roughly; it only paces the progress bar
    commands: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    def kept(self) -> Outcome | None:
        """The outcome of an earlier run, if it is whole and its figures are still there."""
        try:
            record = json.loads((self.folder / FACTS).read_bytes())
            checksum = record.pop("checksum")
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None
        if checksum != manifest.fingerprint(record):
            return None
        drawn = all((self.folder / name).is_file() for name in record["files"])
        return Outcome(record["facts"], record["seconds"]) if drawn else None

    def take(self) -> Outcome:
        started = time.monotonic()
        facts = _without_paths(manifest.plain(self.run(self.folder)))
        outcome = Outcome(facts, round(time.monotonic() - started, 1))
        with explaining_failure(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            drawn = sorted(file.name for file in self.folder.iterdir() if file.suffix in (".png", ".html"))
            record = outcome._asdict() | {"files": drawn}
            content = json.dumps(record | {"checksum": manifest.fingerprint(record)}, allow_nan=False)
            files.replace(self.folder / FACTS, content.encode())
        return outcome


def _without_paths(value: Any) -> Any:
    """A reproduction may be moved, and its report passed on."""
    if isinstance(value, dict):
        return {key: _without_paths(part) for key, part in value.items() if key != "path"}
    return list(map(_without_paths, value)) if isinstance(value, list) else value
