"""`reverbnet polychrony`."""

from dataclasses import asdict, fields
from typing import Annotated, Any

import typer

from reverbnet.cli import options, output, settings
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError


def _option(metavar: str, text: str, default: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default)


def polychrony(
    experiment: Annotated[
        str, typer.Argument(metavar="EXPERIMENT", help="start, stimuli, rate, nodes, noise, permuted or inhibition.")
    ] = "start",
    stimuli: Annotated[int | None, _option("N", "Different stimuli; the most, where they vary.", "10")] = None,
    presentations: Annotated[int, typer.Option(metavar="N", help="Presentations in which to find a group.")] = 100,
    held_out: Annotated[int, typer.Option(metavar="N", help="Fresh presentations in which to test it.")] = 20,
    nodes: Annotated[int | None, _option("N", "Input nodes of a stimulus.", "100")] = None,
    rate: Annotated[float | None, _option("HZ", "Their rate during the stimulus.", "300")] = None,
    noise: Annotated[float | None, _option("HZ", "Background rate of every input node.", "3")] = None,
    duration: Annotated[float, typer.Option(metavar="MS", help="Length of a stimulus.")] = 30.0,
    window: Annotated[float, typer.Option(metavar="MS", help="Time from one onset to the next.")] = 100.0,
    support: Annotated[int | None, _option("N", "Presentations in which a member must recur.", "the preset's")] = None,
    values: Annotated[
        str | None, _option("A,B,...", "What the experiment's parameter runs through.", "its own")
    ] = None,
    repeats: Annotated[int | None, _option("N", "Seeds to run, from --seed on.", "1; 10 for permuted")] = None,
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="The network and its support: default (45 %) or noise-proof (18 %).")
    ] = "default",
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change the network, as in inhibitory_weight=0.4 or input_delay=1,1. May be repeated.",
        ),
    ] = None,
    backend: options.Simulator = "nest",
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Turn rate-coded stimuli into polychronous groups; or find the least inhibition that stops the network."""
    with output.working():
        from reverbnet.models.polychrony import Polychrony
        from reverbnet.polychrony.designs import DESIGNS
        from reverbnet.protocols.polychrony.code import RateCode
        from reverbnet.protocols.storage.manifest import default_out

        checks.one_of("experiment", experiment, [*DESIGNS, "inhibition"])
        model = Polychrony.preset(
            preset, **settings.parsed(changes or [], [field.name for field in fields(Polychrony)])
        )
        given: dict[str, Any] = {"stimuli": stimuli, "nodes": nodes, "rate": rate, "noise": noise}
        given = {name: value for name, value in given.items() if value is not None}
        code = RateCode(presentations=presentations, held_out=held_out, duration=duration, window=window, **given)

        if experiment == "inhibition":
            from reverbnet.protocols.polychrony.inhibition import least_inhibition

            unused = {"values": values, "repeats": repeats, "support": support, "scheduler": scheduler}
            if names := [name for name, value in unused.items() if value is not None]:
                raise ValidationError(f"--{names[0]}", "has no use in the search for the least inhibition")
            folder = out or default_out("polychrony-inhibition", asdict(model), asdict(code), backend, seed)
            least = least_inhibition(model, code, backend=backend, seed=seed, out=folder)
            summary: dict[str, Any] = {"least_inhibition": least, "inhibitory_weight": model.inhibitory_weight}
            summary |= {"backend": backend, "seed": seed, "path": str(folder.absolute())}
            readable: list[Any] = [
                f"Least inhibitory weight that ends activity: {least:.3g}. In use: {model.inhibitory_weight:g}."
            ]
        else:
            from reverbnet.cli.polychrony_table import renderables
            from reverbnet.polychrony.experiments import polychrony_experiment

            listed = _values(experiment, values, given)
            identity = asdict(model), asdict(code), listed, repeats, support, backend, seed
            summary = polychrony_experiment(
                experiment,
                model,
                code,
                values=listed,
                repeats=repeats,
                support=support,
                preset=preset,
                backend=backend,
                seed=seed,
                out=out or default_out(f"polychrony-{experiment}", *identity),
                workers=workers,
                scheduler=scheduler,
                progress=True,
            ).summary()
            readable = renderables(summary)
    output.answer(summary, *readable, as_json=as_json)


def _values(experiment: str, values: str | None, given: dict[str, Any]) -> list[Any] | None:
    """An option for the very parameter that an experiment varies must not be passed over in silence."""
    from reverbnet.polychrony.designs import DESIGNS

    design = DESIGNS[experiment]
    if design.parameter not in given:
        return None if values is None else [settings.literal(value) for value in values.split(",")]
    if values is not None or design.parameter != "stimuli":
        raise ValidationError(f"--{design.parameter}", f"{experiment} varies it; list its values with --values alone")
    return [*(count for count in design.values if count < given["stimuli"]), given["stimuli"]]
