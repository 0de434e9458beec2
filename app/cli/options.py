"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Folder to write to.", show_default="under results/")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(help="Seed of every random draw.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Cores to use.", show_default="all")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
Result = Annotated[Path, typer.Argument(metavar="RESULT", help="Folder of a stored sweep.")]
