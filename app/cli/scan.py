"""`reverbnet scan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from reverbnet.cli import networks, options, output, process
from reverbnet.cli.settings import literal
from reverbnet.models.errors import ValidationError

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES",
        help="A parameter, and a list or first:last:step. Twice for a plane. NAME is one of the model or its cell, "
        "weight_scale, delay_scale, or one of a part: threshold[3], weight[0,1], delay[0,1].",
    ),
]
KnockOut = Annotated[
    str | None, typer.Option(metavar="neurons|lines", help="Silence each neuron, or cut each line, in turn.")
]
Refine = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PRECISION", help="Bisect where the set of regimes changes. NAME=PRECISION for one parameter."
    ),
]


def scan(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="lattice, ring or FILE.toml.")],
    vary: Vary = None,
    knock_out: KnockOut = None,
    refine: Refine = None,
    stimuli: options.Stimuli = None,
    sample: options.Sample = None,
    backend: options.Backend = "compiled",
    verify: Annotated[bool, typer.Option(help="Replay the point with the most regimes on Brian2.")] = True,
    verify_all: Annotated[bool, typer.Option("--verify-all", help="Replay every point on Brian2.")] = False,
    figures: Annotated[bool, typer.Option(help="Draw a PNG figure beside the page and the tables.")] = True,
    limit: options.Limit = 100_000,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
    net: networks.Net = None,
    radius: networks.Radius = None,
    neurons: networks.Neurons = None,
    rows: networks.Rows = None,
    columns: networks.Columns = None,
    spacing: networks.Spacing = None,
    velocity: networks.Velocity = None,
    cell: networks.Cell = None,
    threshold: networks.Threshold = None,
    tau: networks.Tau = None,
    v_thresh: networks.VThresh = None,
    tau_m: networks.TauM = None,
    weight: networks.Weight = None,
    dt: networks.Dt = None,
    window: networks.Window = None,
    single_impulse: networks.SingleImpulse = None,
) -> None:
    """Show how a network's regimes change with a parameter, or which neurons and lines they need."""
    described = networks.options_among(locals())
    with output.working():
        if bool(vary) == bool(knock_out):
            raise ValidationError("scan", "expected either --vary NAME=VALUES, or --knock-out neurons or lines")
        values = _by_name("--vary", "VALUES", vary) if vary else None
        with process.importing():
            from reverbnet.cli import scan_table
            from reverbnet.protocols.scans import run
            from reverbnet.protocols.storage.manifest import default_out
            from reverbnet.scans.outputs import PAGE, write_scan
        model, listed = networks.model_and_stimuli(network, stimuli, **_completed(network, described, values or {}))
        if backend == "compiled":
            process.keep_freed_memory()
        names = list(values or ())
        # A file's parameters name its own cell, and only the circuit has that cell's rules.
        fixed = run.unvaried(model, names), None if network in ("ring", "lattice") else model.circuit().to_json()
        same = (names, knock_out, fixed, sample, listed, limit, backend, seed)
        result = run.scan(
            model,
            values,
            knock_out=knock_out,
            refine=_precision(refine),
            sample=sample,
            stimuli=listed,
            limit=limit,
            verify="all" if verify_all else verify,
            backend=backend,
            seed=seed,
            out=out or default_out("-".join(["scan", Path(network).stem, *(names or [knock_out or ""])]), *same),
            workers=workers,
            scheduler=scheduler,
            progress=True,
        )
        files = write_scan(result, result.path, figures=figures)
        page = result.path / PAGE
        summary = result.summary() | {"page": str(page), "files": list(map(str, files))} if as_json else {}
        readable = [] if as_json else scan_table.renderables(result, page)
    output.answer(summary, *readable, as_json=as_json)


def _by_name(option: str, what: str, settings: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.rpartition("="))
        parameter, bracket, part = name.partition("[")
        if not name:
            raise ValidationError(option, f"expected NAME={what}, got {setting!r}")
        if (name := parameter.replace("-", "_") + bracket + part) in found:
            raise ValidationError(option, f"{name} is given twice")
        found[name] = text
    return found


def _precision(refine: list[str] | None) -> Any:
    if refine and len(refine) == 1 and "=" not in refine[0]:
        return literal(refine[0])
    return {name: literal(text) for name, text in _by_name("--refine", "PRECISION", refine or []).items()} or None


def _completed(network: str, described: dict[str, Any], values: dict[str, str]) -> dict[str, Any]:
    """A ring has no size of its own, so it takes the first of those that are scanned."""
    from reverbnet.protocols.scans.grid import parsed

    for name in values:
        if described.get(name) is not None:
            raise ValidationError("--vary", f"{name} is also fixed by --{name.replace('_', '-')}")
    sizes = [name for name in ("net", "radius") if name in values and network == "ring"]
    return described | {name: parsed(name, values[name])[0] for name in sizes}
