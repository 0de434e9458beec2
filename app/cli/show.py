"""`reverbnet show`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.cli import options, output, sequels
from reverbnet.models.errors import ValidationError

if TYPE_CHECKING:
    from reverbnet.attractors.findings import Findings
    from reverbnet.protocols.sweeps.result import SweepResult


def show(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULT...", help="A stored sweep; several give the curves against size.")
    ],
    regime: Annotated[list[int] | None, typer.Option(metavar="N", help="Draw this regime large; repeatable.")] = None,
    axes: Annotated[str | None, typer.Option(metavar="I,J", help="The two neurons of the cross-section.")] = None,
    through: Annotated[
        str | None, typer.Option(metavar="TICKS", help="A stimulus in the cross-section, such as 0,0,0,22,22.")
    ] = None,
    bin_width: Annotated[int | None, typer.Option(metavar="N", help="Of the histogram of domain sizes.")] = None,
    stability: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the atlas, if it was stored outside RESULT.")
    ] = None,
    out: sequels.Out = None,
    as_json: options.Json = False,
) -> None:
    """Explain a sweep: its information, domains and regimes, as figures, tables and an atlas."""
    with output.working():
        from reverbnet.cli import sweep_table
        from reverbnet.protocols.storage.loading import load

        sweeps = [load(path, kind="sweep") for path in results]
        from reverbnet.attractors.findings import Findings
        from reverbnet.attractors.sweeps import write_findings

        if len(sweeps) > 1:
            if regime or axes or through or bin_width or stability:
                raise ValidationError("RESULT", f"these options are for one sweep, and {len(sweeps)} were given")
            summary, readable = _curves(sweeps, out)
        else:
            (sweep,), plane = sweeps, (_numbers("--axes", axes), _numbers("--through", through))
            findings = Findings(sweep, load(stability, kind="stability") if stability else None)
            files = sequels.written(
                lambda: write_findings(findings, out or sweep.path / "show", regime or (), *plane, bin_width),
                insisted=out is not None,
            )
            summary = sweep_table.summary(sweep) | findings.summary() | {"files": files}
            readable = [] if as_json else sweep_table.renderables(sweep, _further(findings))
            readable += [*sequels.whereabouts(files), *(f"The atlas is {file}" for file in files[-1:])]
    output.answer(summary, *readable, as_json=as_json)


def _numbers(name: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise ValidationError(name, f"expected whole numbers with commas between them, got {text!r}") from None


def _further(findings: "Findings") -> dict[str, Any]:
    from reverbnet.analysis.attractors.domains import span
    from reverbnet.analysis.attractors.pieces import obstacle

    if not findings.classes:
        return {}
    relaxation, pieces = findings.relaxation, findings.pieces
    return {
        "symmetry": f"{len(findings.classes):,} classes of regimes that differ only by renaming neurons",
        "relaxation": f"{span([relaxation.shortest, relaxation.longest])} ms",
        "pieces": f"{pieces.counts[1:].sum():,} connected pieces of domains" if pieces else obstacle(findings.sweep),
    }


def _curves(sweeps: "list[SweepResult]", out: Path | None) -> tuple[dict[str, Any], list[Any]]:
    from reverbnet.analysis.attractors.information import size_curves
    from reverbnet.attractors.sweeps import write_size_curves
    from reverbnet.cli import sweep_table
    from reverbnet.protocols.storage.manifest import default_out

    folder = out or default_out("size-curves", [(sweep.parameters, sweep.seed) for sweep in sweeps])
    files = sequels.written(lambda: write_size_curves(sweeps, folder), insisted=out is not None)
    points = size_curves(sweeps)
    rows = [
        (
            sweep_table.printable(p.name),
            p.stimuli,
            p.regimes,
            f"{p.input_bits:.2f}",
            f"{p.regime_bits:.4f}",
            f"{p.degree:,.2f}",
        )
        for p in points
    ]
    table = sweep_table.table(("network", "stimuli", "regimes", "input (bits)", "regime (bits)", "condensation"), rows)
    curves = [asdict(point) | {"degree": point.degree if math.isfinite(point.degree) else None} for point in points]
    summary = {"curves": curves, "sweeps": list(map(sweep_table.summary, sweeps)), "files": files}
    return summary, [table, *sequels.whereabouts(files)]
