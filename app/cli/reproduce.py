"""`reverbnet reproduce`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.cli import options, output

if TYPE_CHECKING:
    from rich.console import RenderableType

DEFAULT_OUT = Path("results", "reproduce")


def reproduce(
    systems: Annotated[
        list[str] | None,
        typer.Argument(metavar="SYSTEM", help="Any of ring, lattice, polychrony and lsm.", show_default="all"),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Run every experiment at its published size.")] = False,
    backend: Annotated[
        str | None,
        typer.Option(
            metavar="nest|brian2",
            help="Run all on one simulator, sweeps too.",
            show_default="compiled sweeps; the rest on nest if it is installed",
        ),
    ] = None,
    seed: options.Seed = 1001,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Run the four papers' experiments, and write a report of each claim beside our outcome."""
    with output.working():
        import reverbnet

        summary = reverbnet.reproduce(
            systems or None,
            full=full,
            backend=backend,
            seed=seed,
            out=out or DEFAULT_OUT,
            workers=workers,
            scheduler=scheduler,
            progress=True,
        ).summary()
    output.answer(summary, *_renderables(summary), as_json=as_json)
    for failure in summary["failures"]:
        print(f"reverbnet: {failure['system']} failed in “{failure['part']}”: {failure['error']}", file=sys.stderr)
    if summary["failures"]:
        raise typer.Exit(1)


def _renderables(summary: dict[str, Any]) -> "list[RenderableType]":
    from reverbnet.cli.sweep_table import printable, table

    verdicts = [verdict for verdict, count in summary["predictions"].items() if count]
    tallies = {paper["system"]: paper for paper in summary["papers"]}
    if len(tallies) > 1:
        tallies["all"] = summary
    rows = [
        [name, sum(tally["predictions"].values()), *(tally["predictions"][verdict] for verdict in verdicts)]
        for name, tally in tallies.items()
    ]
    calibrated, restated = (sum(summary["kinds"][kind]["verdicts"].values()) for kind in ("calibration", "restated"))
    return [
        table(["paper", "predictions", *verdicts], rows),
        summary["headline"],
        f"Not counted: {calibrated} targets of calibration, and {restated} restated claims, which cannot fail alone.",
        f"The report is {printable(summary['page'])}",
    ]
