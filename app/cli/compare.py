"""`reverbnet compare`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.cli import networks, options, output
from reverbnet.cli.run import Arguments, leave_as_script
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from reverbnet.analysis.comparison.result import Comparison

_SYSTEMS = {"polychrony": "Polychrony", "lsm": "Liquid"}
_MOST_GAPS = 12


def compare(
    network: Annotated[
        str, typer.Argument(metavar="NETWORK", help="SCRIPT.py, FILE.toml, lattice, ring, polychrony or lsm.")
    ],
    args: Arguments = None,
    backends: Annotated[
        str, typer.Option(metavar="A,B", help="Two or more of brian2, nest, pyNN.brian2, pyNN.nest and pyNN.neuron.")
    ] = "brian2,nest",
    fail_on: Annotated[
        str | None, typer.Option(metavar="spikes|statistics", help="Exit with 1 if these differ, or differ enough.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Most other seeds to weigh a difference against.")] = 4,
    stimuli: options.Stimuli = None,
    duration: Annotated[
        float | None, typer.Option(metavar="MS", help="How long to run.", show_default="to suit the network")
    ] = None,
    nix: Annotated[bool, typer.Option("--nix", help="Also write both runs to spikes.nix.")] = False,
    seed: options.Seed = 0,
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
    """Run a PyNN script or a network on two simulators, and say where and why their spikes differ."""
    described = networks.options_among(locals())
    if fail_on is not None and checks.one_of("--fail-on", fail_on, ("spikes", "statistics")) != "spikes" and not seeds:
        raise ValidationError("--seeds", "--fail-on statistics needs 1 or more, got 0")
    with output.working():
        import reverbnet
        from reverbnet.protocols.storage.manifest import default_out
        from reverbnet.scripts.launching import ScriptError

        model, listed = _model_and_stimuli(network, stimuli, described)
        identity: tuple[Any, Any]
        if isinstance(model, Path):
            name, identity = model.name, (str(model.absolute()), args)
        else:
            name, identity = network if network in _SYSTEMS else model.label, (asdict(model), listed)
        folder = out or default_out(f"compare {name.removesuffix('.py')}", *identity, duration, backends, seed)
        given = {"backends": backends, "stimuli": listed, "args": args or (), "seed": seed, "seeds": seeds}
        try:
            comparison = reverbnet.compare(model, duration, **given, out=folder, progress=True)
        except ScriptError as error:
            print(f"reverbnet: {error}", file=sys.stderr)
            leave_as_script(error.exit_code)
        if nix:
            reverbnet.analysis.write_nix(comparison, folder / "spikes.nix", overwrite=True)
        page = folder / "comparison.html"
        readable = [] if as_json else [*_renderables(comparison), f"The whole comparison is in {page}"]
    facts = {
        "name": name,
        "seed": seed,
        "stimuli": comparison.parameters.get("stimuli"),
        "path": str(folder.absolute()),
        "page": str(page.absolute()),
    }
    output.answer(comparison.summary() | facts, *readable, as_json=as_json)
    if (fail_on == "spikes" and not comparison.identical) or (fail_on == "statistics" and comparison.matters):
        raise typer.Exit(1)


def _model_and_stimuli(network: str, stimuli: str | None, described: dict[str, Any]) -> tuple[Any, Any]:
    if network not in _SYSTEMS and not _is_script(Path(network)):
        return networks.model_and_stimuli(network, stimuli, also=(*_SYSTEMS, "a .py script"), **described)
    from reverbnet import models

    for option, value in (described | {"stimuli": stimuli}).items():
        if value is not None:
            hint = "" if network in _SYSTEMS else "; the script's own arguments go after --"
            place = f"--{option.replace('_', '-')}"
            raise ValidationError(place, f"{value} does not apply to compare {network}{hint}")
    return getattr(models, _SYSTEMS[network])() if network in _SYSTEMS else Path(network), None


def _is_script(path: Path) -> bool:
    if path.suffix or not path.is_file():
        return path.suffix.lower() == ".py"
    with path.open("rb") as file:
        return file.read(2) == b"#!"


def _renderables(comparison: "Comparison") -> "list[RenderableType]":
    from reverbnet.cli.sweep_table import listing, printable

    size = f"{len(comparison.distances):,} neurons, {comparison.span[1]:g} ms"
    facts = {
        "Network": f"{printable(comparison.parameters['name'])}; {size}",
        "Spikes": ", ".join(f"{count:,} on {backend}" for backend, count in comparison.spikes.items()),
    }
    if not comparison.pairs:
        return [listing(facts | _findings(comparison)), *_tables(comparison), *map(printable, comparison.notes)]
    parts: list[RenderableType] = [listing(facts), _table_of_pairs(comparison)]
    for pair in comparison.pairs:
        if not pair.identical:
            parts += [" and ".join(pair.spiketrains), listing(_findings(pair)), ""]
    return [*parts, *map(printable, dict.fromkeys(note for pair in comparison.pairs for note in pair.notes))]


def _findings(pair: "Comparison") -> dict[str, Any]:
    from reverbnet.cli.sweep_table import printable

    if pair.identical:
        return {"Identical": "yes"}
    facts = {
        "Identical": f"no, in {(pair.distances > 0).sum():,} neurons",
        "First divergence": pair.first_divergence,
        "Before that": pair.explanation and _earlier(pair),
        "Cause": pair.explanation,
        "Matters": pair.verdict,
        "Van Rossum distance": f"{pair.distances.mean():.3g} on average, {pair.distances.max():.3g} at most",
    }
    return {name: printable(str(value)) for name, value in facts.items() if value}


def _earlier(pair: "Comparison") -> str | None:
    """The divergence that the cause is of, where it is in a neuron that is not compared."""
    assert pair.explanation
    return None if (words := str(pair.explanation.divergence)) == str(pair.first_divergence) else words


def _tables(pair: "Comparison") -> "list[RenderableType]":
    from reverbnet.cli.sweep_table import printable, table

    rows = [
        [one.label, *map(_rounded, [*one.means.values(), one.ks_statistic, one.p_value, one.effect_size])]
        for one in pair.statistics.values()
    ]
    tables = [table(["", *(f"mean on {backend}" for backend in pair.spikes), "KS D", "p", "Cohen's d"], rows)]
    if pair.verdict:
        rows = [
            [printable(gap.label), *map(_rounded, [gap.between_simulators, gap.between_seeds]), _yes(gap.matters)]
            for place, gap in enumerate(pair.verdict.gaps)
            if place < _MOST_GAPS or gap.matters
        ]
        tables.append(table(["difference in", "between simulators", "between seeds", "matters"], rows))
    return [*tables]


def _table_of_pairs(comparison: "Comparison") -> "RenderableType":
    from reverbnet.cli.sweep_table import table

    rows = [
        [*pair.spiketrains, _yes(pair.identical), _parting(pair), pair.cause or "–", _yes(pair.matters)]
        for pair in comparison.pairs
    ]
    return table(["", "", "identical", "part at (ms)", "cause", "matters"], rows)


def _parting(pair: "Comparison") -> str:
    return f"{pair.first_divergence.time:.12g}" if pair.first_divergence else "–"


def _yes(answer: bool | None) -> str:
    return "–" if answer is None else "yes" if answer else "no"


def _rounded(value: float | None) -> str:
    return "–" if value is None else f"{value:.4g}"
