"""The report: one object of plain data, written as JSON and as a page that needs no other file."""

import base64
import json
import platform
import shlex
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from reverbnet.backends import loading
from reverbnet.models.errors import StoreError
from reverbnet.pages.rendering import rendered
from reverbnet.protocols.running.chunks import available_cores
from reverbnet.protocols.storage import claim, files
from reverbnet.protocols.storage.writer import explaining_failure
from reverbnet.reproduction.chapters import Chapter
from reverbnet.reproduction.claims import KINDS, headline, tallies
from reverbnet.reproduction.rules import RULES
from reverbnet.reproduction.steps import Settings

FORMAT, FORMAT_VERSION = "reverbnet report", 1
PAGE, DATA, MARK = "report.html", "report.json", ".reverbnet-reproduction"

Report = dict[str, Any]


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Hold a folder that is empty, or has earlier reproductions of any size or seed."""
    with ExitStack() as held:
        with explaining_failure(folder):
            if (names := claim.contents(folder)) and MARK not in names:
                raise StoreError(
                    f"{folder} is not empty ({min(names)} is there) and is not a reproduction; choose another folder"
                )
            held.enter_context(claim.claimed(folder))
            (folder / MARK).touch()
        yield


def notices() -> list[str]:
    if loading.installed("nest"):
        return []
    return [
        "NEST is not installed, so Brian2 takes its place and the two simulators are not compared. "
        "To add it: pip install 'reverbnet[nest]'"
    ]


def assembled(chapters: Sequence[Chapter], settings: Settings) -> Report:
    parts = [chapter.written() for chapter in chapters]
    lists = {name: [row for part in parts for row in part[name]] for name in parts[0]}
    systems = [chapter.paper.system for chapter in chapters]
    counts = tallies(lists["claims"])
    options = ["--full"] * settings.full + (["--backend", settings.backend] if settings.backend else [])
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "systems": systems,
        "full": settings.full,
        "seed": settings.seed,
        "command": shlex.join(["reverbnet", "reproduce", *systems, *options, "--seed", str(settings.seed)]),
        "notices": notices(),
        "headline": headline(counts),
        **counts,
        "rules": RULES,
        "kind_meanings": KINDS,
        **lists,
        "versions": settings.versions,
        "machine": {"system": platform.system(), "processor": platform.machine(), "cores": available_cores()},
    }


def write(report: Report, folder: Path) -> None:
    def picture(file: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / file).read_bytes()).decode()

    def text(file: str) -> str:
        return (folder / file).read_text(encoding="utf-8")

    with explaining_failure(folder):
        files.replace(folder / DATA, json.dumps(report, allow_nan=False).encode() + b"\n")
        files.replace(folder / PAGE, rendered("report.html", **report, picture=picture, text=text))
