"""From a network's name or file, and its options, to a model."""

from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reverbnet.models.errors import ValidationError

if TYPE_CHECKING:
    from reverbnet.models.reverberating import Reverberating


def _option(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Network")


Net = Annotated[int | None, _option("Ring: the paper's net, 1 to 20.", "N")]
Radius = Annotated[float | None, _option("Ring: any radius, instead of a net.", "MM")]
Neurons = Annotated[int | None, _option("Ring: how many neurons.", "N")]
Rows = Annotated[int | None, _option("Lattice: how many rows.", "N")]
Columns = Annotated[int | None, _option("Lattice: how many columns.", "N")]
Spacing = Annotated[float | None, _option("Lattice: the distance between neighbours.", "MM")]
Velocity = Annotated[float | None, _option("How fast impulses travel.", "M/S")]
Cell = Annotated[str | None, _option("binding, intlif, loihi, threshold, or FILE.py:Class.", "TYPE")]
Threshold = Annotated[int | None, _option("The cell's threshold; a binding neuron's is in impulses.", "N")]
Tau = Annotated[float | None, _option("Binding neuron: how long it holds an impulse.", "MS")]
VThresh = Annotated[float | None, _option("Integer LIF: its threshold.", "MV")]
TauM = Annotated[float | None, _option("Integer LIF: its time constant.", "MS")]
Weight = Annotated[float | None, _option("What a line delivers: impulses, mV or a whole number.", "W")]
Dt = Annotated[float | None, _option("The length of a tick.", "MS")]
Window = Annotated[int | None, _option("Neurons are triggered before this tick.", "TICKS")]
SingleImpulse = Annotated[
    bool | None,
    typer.Option(
        "--single-impulse/--ordinary-lines", help="How many impulses a line holds.", rich_help_panel="Network"
    ),
]
RING_SETS = ("short", "extended")
SUBSETS = "subsets"


def options_among(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that are the options above."""
    geometry = ("net", "radius", "neurons", "rows", "columns", "spacing", "velocity", "dt", "window", "single_impulse")
    cells = ("cell", "threshold", "tau", "v_thresh", "tau_m", "weight")
    return {name: arguments[name] for name in (*geometry, *cells) if name in arguments}


def model_and_stimuli(
    network: str, stimuli: str | None, also: tuple[str, ...] = (), **options: Any
) -> tuple["Reverberating", Any]:
    """The model, and the rows of the user's table of stimuli or None.

    Options that are None keep the model's own values. `also` names what else the command would have accepted.
    """
    if stimuli == SUBSETS and options.get("window") is not None:
        raise ValidationError("--window", "subsets all fire at tick 0, so they take no window")
    if stimuli == SUBSETS:
        return _model(network, also, subsets=True, **options), None
    if options.get("window") is not None:
        options["subsets"] = False
    if stimuli is None or stimuli in RING_SETS:
        return _model(network, also, stimuli=stimuli, **options), None
    if not Path(stimuli).exists():
        raise ValidationError("--stimuli", f"expected short, extended, subsets or a file of stimuli; got {stimuli!r}")
    from reverbnet.files.stimuli import read_stimuli

    model = _model(network, also, **options)
    return model, read_stimuli(stimuli, neurons=model.size, names=getattr(model, "names", None))


def _model(network: str, also: tuple[str, ...], **options: Any) -> "Reverberating":
    from reverbnet import models

    given = {name: value for name, value in options.items() if value is not None}
    if "cell" in given:
        from reverbnet.files.cell_files import named_cell

        given["cell"] = named_cell("cell", given["cell"], Path())
    if network in ("ring", "lattice"):
        kind = models.Ring if network == "ring" else models.Lattice
        return kind(**_applicable(given, kind, f"the {network}"))
    if Path(network).suffix.lower() != ".toml" and not Path(network).is_file():
        raise ValidationError(
            "network", f"expected {', '.join(['ring', 'lattice', *also])} or a .toml file; got {network!r}"
        )
    from reverbnet.files.networks import read_network

    return replace(read_network(network), **_applicable(given, models.Wired, "a network file"))


def _applicable(given: dict[str, Any], kind: Any, what: str) -> dict[str, Any]:
    for name in given.keys() - {field.name for field in fields(kind)}:
        raise ValidationError(f"--{name.replace('_', '-')}", f"{given[name]} does not apply to {what}")
    return given
