"""`reverbnet lsm`."""

import ast
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.cli import options, output
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

if TYPE_CHECKING:
    from reverbnet.models.liquid.network import Liquid


def lsm(
    backend: options.Simulator = "nest",
    images: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Your own images: a CSV with a label and the pixels in each row, or a .npy or .npz file.",
            show_default="the paper's nine patterns",
        ),
    ] = None,
    labels: Annotated[Path | None, typer.Option(metavar="FILE", help="Their labels, if that file has none.")] = None,
    versions: Annotated[
        int | None, typer.Option(metavar="N", help="Imperfect versions of each pattern.", show_default="300")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change the model or its cell, as in columns=16, image_shape=8,8 or tau_syn_I=10. May be repeated.",
        ),
    ] = None,
    dt: Annotated[float | None, typer.Option(metavar="MS", help="Time step, at most 0.1.", show_default="0.1")] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Show images to a Hodgkin-Huxley liquid state machine, and recognise them from its spikes."""
    with output.working():
        from reverbnet.cli.lsm_table import renderables
        from reverbnet.liquid.choosing import choose_images
        from reverbnet.protocols.liquid.run import checked, identity
        from reverbnet.protocols.storage.manifest import default_out

        model, seed = checked(_model(settings or [], dt), backend, seed, workers, scheduler)
        shown = choose_images(model, images, labels, versions, seed)
        out = out or default_out(f"lsm-{backend}", identity(model, shown, backend, seed), seed)

        from reverbnet.liquid.experiment import liquid_experiment  # slow to import, so after the input is checked

        assessment = liquid_experiment(
            model, shown, backend=backend, seed=seed, out=out, workers=workers, scheduler=scheduler, progress=True
        )
        summary = assessment.summary() | {"path": str(assessment.result.path)}
    output.answer(summary, *renderables(summary), as_json=as_json)


def _model(settings: list[str], dt: float | None) -> "Liquid":
    from reverbnet.models.liquid.cell import FourCompartmentHH
    from reverbnet.models.liquid.network import Liquid

    of_model, of_cell = [f.name for f in fields(Liquid) if f.name != "cell"], FourCompartmentHH.default_parameters
    values: dict[str, Any] = {} if dt is None else {"dt": dt}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise ValidationError("--set", f"expected NAME=VALUE, got {setting!r}")
        name = checks.one_of("--set", name.removeprefix("cell."), [*of_model, *of_cell])
        if name in values:
            raise ValidationError("--set", f"{name} is given twice")
        values[name] = _value(text.replace("x", ",") if name.endswith("_shape") else text)
    cell = {name: values.pop(name) for name in of_cell if name in values}
    return Liquid(**values, cell=cell)


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return text
