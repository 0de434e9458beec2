"""What `show`, `stability` and `routes` share: they write into their sweep's folder unless told otherwise."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from reverbnet.protocols.sweeps.result import SweepResult

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Folder to write to.", show_default="inside RESULT")]


def default_folder(sweep: "SweepResult", command: str, **unusual: Any) -> Path:
    """RESULT/<command>, with a digest of any options that are set; under results/ if RESULT is read-only."""
    from reverbnet.protocols.storage.manifest import default_out

    folder = sweep.path / (default_out(command, unusual).name if any(unusual.values()) else command)
    if folder.exists() or os.access(sweep.path, os.W_OK):
        return folder
    return default_out(f"{command} {sweep.name}", sweep.parameters, sweep.seed, unusual)


def written(write: Callable[[], list[Path]], *, insisted: bool) -> list[str]:
    """The files that were written. Only a folder that the user named is worth losing the answer for."""
    from reverbnet.attractors.folders import Unwritable

    try:
        return [str(file) for file in write()]
    except Unwritable as error:
        if insisted:
            raise
        print(f"reverbnet: {error}. Name another folder with --out", file=sys.stderr)
        return []


def whereabouts(files: list[str]) -> list[str]:
    return [f"Figures and tables are in {Path(files[0]).parent}"] if files else []
