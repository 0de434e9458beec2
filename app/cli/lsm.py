"""`reverbnet lsm`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.cli import options, output
from reverbnet.cli.settings import literal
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
    signals: Annotated[
        Path | None,
        typer.Option(
            metavar="TRAIN",
            help="Your own labelled signals, in place of images: .ts, .tsv, .csv, .arff, .npz, or trials of spikes.",
        ),
    ] = None,
    test: Annotated[
        Path | None, typer.Option("--test", metavar="TEST", help="Signals to score on.", show_default="cross-validate")
    ] = None,
    test_labels: Annotated[Path | None, typer.Option(metavar="FILE", help="Theirs, if that file has none.")] = None,
    liquid: Annotated[
        str | None,
        typer.Option(
            metavar="hh|lif|twin",
            help="For signals: Hodgkin-Huxley cells, Maass's LIF column, hh's wiring on LIF cells, or your PyNN "
            "function as FILE.py:NAME. Compare several as in hh,twin.",
            show_default="hh",
        ),
    ] = None,
    folds: Annotated[
        int | None, typer.Option(metavar="N", help="Of the cross-validation.", show_default="5, or 3 over 100 series")
    ] = None,
    label: Annotated[
        str | None, typer.Option(metavar="NAME", help="The signals' column or annotation of labels, if it is unusual.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="s|ms|us", help="Of a table of spikes whose header gives none.")
    ] = None,
    measure: Annotated[
        bool, typer.Option("--measure", help="Give the liquid's memory capacity, NARMA-10 error and kernel measures.")
    ] = False,
    versions: Annotated[
        int | None, typer.Option(metavar="N", help="Imperfect versions of each pattern.", show_default="300")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change the model or its cell, as in columns=16, image_shape=8,8 or tau_syn_I=10; for signals, as in "
            "neurons=1000, step=2, gain=0.5 or encoder=levels. May be repeated.",
        ),
    ] = None,
    dt: Annotated[float | None, typer.Option(metavar="MS", help="Time step, at most 0.1.", show_default="0.1")] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Show images or play signals to a liquid state machine, and recognise them from its spikes."""
    of_images = {"images": images, "versions": versions, "dt": dt}
    of_signals = {"test": test, "test_labels": test_labels, "folds": folds, "label": label, "time_unit": time_unit}
    if measure:
        _refuse("not with --measure", **of_images, **of_signals, signals=signals, labels=labels, scheduler=scheduler)
    elif signals:
        _refuse("only for images, and not with --signals", **of_images)
    else:
        _refuse("only with --signals", **of_signals, liquid=liquid)
    if measure or signals:
        with output.working():
            from reverbnet.cli.lsm_signals import measured, on_signals

            if signals:
                given = {"labels": labels, "backend": backend, "seed": seed, "workers": workers, "scheduler": scheduler}
                summary, readable = on_signals(signals, liquid or "hh", settings or [], out, of_signals | given)
            else:
                summary, readable = measured(liquid or "hh", settings or [], out, backend, seed, workers)
        output.answer(summary, *readable, as_json=as_json)
        return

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


def _refuse(when: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValidationError(f"--{name.replace('_', '-')}", f"expected {when}")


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
        values[name] = literal(text.replace("x", ",") if name.endswith("_shape") else text)
    cell = {name: values.pop(name) for name in of_cell if name in values}
    return Liquid(**values, cell=cell)
