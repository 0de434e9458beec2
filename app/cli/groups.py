"""`reverbnet groups`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from reverbnet.cli import options, output, settings

_CHOSEN = "chosen from the training trials"


def groups(
    recording: Annotated[
        Path,
        typer.Argument(
            metavar="RECORDING", help="A table of spikes (trial, neuron, time, label), or any file that Neo reads."
        ),
    ],
    label: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column, annotation, epoch or event with the labels.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="s, ms, us or the ms of a sample, if the header does not say.")
    ] = None,
    window: Annotated[
        str | None, typer.Option(metavar="START,STOP", help="The ms of each trial to keep.", show_default="all")
    ] = None,
    precision: Annotated[
        str | None, typer.Option(metavar="MS,...", help="Widths of a bin to choose from.", show_default="1 to 50")
    ] = None,
    support: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Share of trials in which a member recurs.", show_default=_CHOSEN),
    ] = None,
    held_out: Annotated[float, typer.Option(metavar="SHARE", help="Share of the trials to test on.")] = 0.3,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Find polychronous groups in your recording, and tell whether spike timing adds anything to the counts."""
    with output.working():
        from reverbnet.cli.groups_table import renderables
        from reverbnet.polychrony.recordings import recording_groups
        from reverbnet.protocols.storage.manifest import default_out

        asked: dict[str, Any] = {"label": label, "time_unit": time_unit, "support": support, "held_out": held_out}
        asked |= {"window": _listed(window), "precision": _listed(precision), "seed": seed}
        folder = out or default_out(f"groups-{recording.stem}", str(recording.absolute()), repr(asked))
        summary = recording_groups(recording, **asked, workers=workers, out=folder).summary()
    output.answer(summary, *renderables(summary), as_json=as_json)


def _listed(values: str | None) -> list[Any] | None:
    return None if values is None else [settings.literal(value) for value in values.split(",")]
