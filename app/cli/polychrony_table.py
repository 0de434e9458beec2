"""The readable answer of `reverbnet polychrony`."""

from itertools import groupby
from statistics import fmean
from typing import Any

from rich.console import RenderableType

from reverbnet.cli.sweep_table import listing, printable, table
from reverbnet.polychrony.designs import DESIGNS

_MEANS = {
    "mean_size": ("Size", ".0f"),
    "mean_strength": ("Strength", ".2f"),
    "held_out_accuracy": ("Held out", ".1%"),
}
_TROUBLES = {
    "missing_share": ("Missing", ".0%"),
    "ceaseless_share": ("Ceaseless", ".0%"),
}


def renderables(summary: dict[str, Any]) -> list[RenderableType]:
    runs = summary["runs"]
    parts: list[RenderableType] = [f"Polychronous groups on {summary['backend']}: {summary['experiment']}"]
    parts.append(_one_run(runs[0]) if len(runs) == 1 else _series(summary["experiment"], runs))
    if timing := summary["timing"]:
        rows = [
            (f"±{row['dither']:g} ms", f"{row['accuracy']:.1%}", row["selective"], f"{row['mean_size']:.0f}")
            for row in timing["dithered"]
        ]
        parts += [
            table(["Dither", "Held out", "Selective, found anew", "Their size"], rows),
            f"Spike counts alone name {timing['count_accuracy']:.1%} of these {timing['stimuli']} stimuli's held-out "
            f"presentations; chance is {timing['chance']:.1%}.",
        ]
    return [
        *parts,
        f"In the paper, {summary['published']}.",
        *(f"Warning: {printable(warning)}." for warning in summary["warnings"]),
        f"Responses, tables and figures are in {printable(summary['path'])}",
    ]


def _one_run(run: dict[str, Any]) -> RenderableType:
    return listing(
        {
            "Selective": f"{run['selective']:,} of {run['stimuli']:,} stimuli"
            if run["stimuli"] > 1
            else "needs two stimuli",
            "Mean size": f"{run['mean_size']:.0f} spikes, at a support of {run['support']:,}",
            "Mean strength": f"{run['mean_strength']:.2f}",
            "Mean dependence": _mean([run], "mean_dependence", ".2f"),
            "Held-out accuracy": _mean([run], "held_out_accuracy", ".1%"),
            "Stimulus on": f"excitatory {run['excitatory_rate']:.0f} Hz, inhibitory {run['inhibitory_rate']:.0f} Hz",
        }
    )


def _series(name: str, runs: list[dict[str, Any]]) -> RenderableType:
    """A row for each condition, over all its seeds."""
    keys = ["delays", "stimuli"] if name == "permuted" else [DESIGNS[name].parameter or "seed"]
    means = _MEANS if name == "permuted" else _MEANS | _TROUBLES  # what fits in 80 columns

    def condition(run: dict[str, Any]) -> list[Any]:
        return [run[key] for key in keys]

    rows = []
    for values, grouped in groupby(sorted(runs, key=condition), condition):
        alike = list(grouped)
        selective = f"{sum(run['selective'] for run in alike):,}/{sum(run['stimuli'] for run in alike):,}"
        shown = [f"{value:g}" if isinstance(value, float) else value for value in values]
        rows.append([*shown, selective, *(_mean(alike, key, form) for key, (_, form) in means.items())])
    return table([*map(str.capitalize, keys), "Selective", *(heading for heading, _ in means.values())], rows)


def _mean(runs: list[dict[str, Any]], key: str, form: str) -> str:
    values = [run[key] for run in runs if run[key] is not None]
    return format(fmean(values), form) if values else ""
