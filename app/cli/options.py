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
Backend = Annotated[str, typer.Option(metavar="NAME", help="compiled, brian2 or nest.")]
Simulator = Annotated[str, typer.Option(metavar="nest|brian2", help="Simulator to run on.")]
Verify = Annotated[bool, typer.Option(help="Replay part of the compiled answer on Brian2.")]
Stimuli = Annotated[
    str | None,
    typer.Option(metavar="SET", help="subsets, short or extended for a ring, or a table of your own stimuli."),
]
Sample = Annotated[int | None, typer.Option(metavar="N", help="Follow so many random stimuli, not all.")]
Limit = Annotated[int, typer.Option(metavar="TICKS", help="A longer run counts as unsettled.")]
