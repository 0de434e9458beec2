"""`reverbnet compare`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.cli import networks, options, output
from reverbnet.models.errors import ValidationError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from reverbnet.analysis.comparison.result import Comparison

_SYSTEMS = {"polychrony": "Polychrony", "lsm": "Liquid"}


def compare(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="lattice, ring, polychrony, lsm or FILE.toml.")],
    backends: Annotated[str, typer.Option(metavar="A,B", help="The two simulators.")] = "brian2,nest",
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
    """Run a network on two simulators, and show where their spikes differ."""
    described = networks.options_among(locals())
    with output.working():
        import reverbnet
        from reverbnet.protocols.storage.manifest import default_out

        model, listed = _model_and_stimuli(network, stimuli, described)
        name = network if network in _SYSTEMS else model.label
        folder = out or default_out(f"compare {name}", asdict(model), listed, duration, backends, seed)
        comparison = reverbnet.compare(
            model, duration, backends=backends, stimuli=listed, seed=seed, out=folder, progress=True
        )
        if nix:
            reverbnet.analysis.write_nix(comparison, folder / "spikes.nix", overwrite=True)
        readable = [] if as_json else [*_renderables(comparison), f"Spikes and figures are in {folder}"]
    facts = {
        "name": name,
        "seed": seed,
        "stimuli": comparison.parameters.get("stimuli"),
        "path": str(folder.absolute()),
    }
    output.answer(comparison.summary() | facts, *readable, as_json=as_json)


def _model_and_stimuli(network: str, stimuli: str | None, described: dict[str, Any]) -> tuple[Any, Any]:
    if network not in _SYSTEMS:
        return networks.model_and_stimuli(network, stimuli, also=tuple(_SYSTEMS), **described)
    from reverbnet import models

    for option, value in (described | {"stimuli": stimuli}).items():
        if value is not None:
            raise ValidationError(f"--{option.replace('_', '-')}", f"{value} does not apply to compare {network}")
    return getattr(models, _SYSTEMS[network])(), None


def _renderables(comparison: "Comparison") -> "list[RenderableType]":
    from reverbnet.cli.sweep_table import listing, printable, table

    summary, divergence = comparison.summary(), comparison.first_divergence
    name = printable(comparison.parameters["name"])
    distance = summary["van_rossum_distance"]
    facts = {
        "Network": f"{name}; {summary['neurons']:,} neurons, {summary['duration']:g} ms",
        "Spikes": ", ".join(f"{count:,} on {backend}" for backend, count in comparison.spikes.items()),
        "Identical": "yes" if comparison.identical else f"no, in {summary['differing_neurons']:,} neurons",
        "First divergence": divergence and printable(str(divergence)),
        "Van Rossum distance": divergence and f"{distance['mean']:.3g} on average, {distance['max']:.3g} at most",
    }
    rows = [
        [one.label, *map(_rounded, [*one.means.values(), one.ks_statistic, one.p_value, one.effect_size])]
        for one in comparison.statistics.values()
    ]
    headings = ["", *(f"mean on {backend}" for backend in comparison.spikes), "KS D", "p", "Cohen's d"]
    return [listing(facts), table(headings, rows), *map(printable, comparison.notes)]


def _rounded(value: float | None) -> str:
    return "–" if value is None else f"{value:.4g}"
