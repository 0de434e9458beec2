"""`reverbnet lsm --signals` and `reverbnet lsm --measure`."""

import runpy
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from rich.console import RenderableType

from reverbnet.cli.settings import parsed
from reverbnet.cli.sweep_table import listing, printable, table
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.signals import tuning
from reverbnet.protocols.storage.manifest import default_out
from reverbnet.signals import outputs
from reverbnet.signals.experiment import FORMAT_VERSION, signals_experiment
from reverbnet.signals.measures import measure_liquid

Summary = dict[str, Any]
Answer = tuple[Summary, list[RenderableType]]

_OPTIONS = ("encoder", "step", "gain")


def on_signals(signals: Path, liquid: str, settings: list[str], out: Path | None, given: Summary) -> Answer:
    liquids, options = _chosen(liquid, settings)
    told = {name: str(value) for name, value in given.items() if name not in ("workers", "scheduler")}
    out = out or default_out(f"lsm-{signals.stem}", str(signals.absolute()), liquid, settings, told)
    with _plain_warnings():
        experiment = signals_experiment(signals, liquid=liquids, out=out, progress=True, **options, **given)
    summary = experiment.summary() | {"path": str(out.absolute())}
    return summary, _scores(summary)


def measured(
    liquid: str, settings: list[str], out: Path | None, backend: str, seed: int, workers: int | None
) -> Answer:
    liquids, options = _chosen(liquid, settings, "samples", "probes")
    with _plain_warnings():
        control = measure_liquid(None, backend=backend, seed=seed, **options)
        folder = outputs.prepared(out or default_out(f"lsm-measures-{backend}", liquid, settings, seed))
        found = {
            name: measure_liquid(one, backend=backend, seed=seed, workers=workers, **options)
            for name, one in liquids.items()
        }
    first = next(iter(found))
    summary = {"format_version": FORMAT_VERSION, "liquid": first, **found[first]}
    summary |= {"liquids": found, "without_liquid": control}
    outputs.write_measures(summary, folder)
    summary["path"] = str(folder)
    return summary, _measures(summary)


def _chosen(listed: str, settings: list[str], *further: str) -> tuple[Summary, Summary]:
    """The liquids by name, each with those of the settings that are its own, and the other settings."""
    liquids = {name: _liquid(name) for name in map(str.strip, listed.split(","))}
    own = {name: [field.name for field in fields(one)] for name, one in liquids.items() if is_dataclass(one)}
    values = parsed(
        settings, dict.fromkeys([*_OPTIONS, *further, *(field for names in own.values() for field in names)])
    )
    for name, names in own.items():
        liquids[name] = replace(liquids[name], **{field: values[field] for field in names if field in values})
    if isinstance(values.get("encoder"), str) and "," in values["encoder"]:
        values["encoder"] = [name.strip() for name in values["encoder"].split(",")]
    return liquids, {name: values[name] for name in (*_OPTIONS, *further) if name in values}


def _liquid(name: str) -> Any:
    if ".py" not in name:
        return tuning.LIQUIDS[checks.one_of("--liquid", name, [*tuning.LIQUIDS, "FILE.py:FUNCTION"])]
    file, _, function = name.rpartition(":") if not name.endswith(".py") else (name, "", "liquid")
    if not Path(file).is_file():
        raise ValidationError(file, "no such file")
    found = runpy.run_path(file).get(function)
    if not callable(found):
        raise ValidationError(file, f"expected a function {function}(sim, inputs); name another as FILE.py:FUNCTION")
    return found


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"reverbnet: {message}", file=sys.stderr)
        yield


def _scores(summary: Summary) -> list[RenderableType]:
    key, shown = ("accuracy", "{:.1%}".format) if summary["classes"] else ("r2", "{:.3f}".format)
    scored = (
        f"{summary['folds']}-fold cross-validation" if summary["folds"] else f"{summary['test_series']:,} test series"
    )
    is_spikes = summary["input"] == "spike trains"
    facts = {
        "Series": f"{summary['training_series']:,} of {summary['channels']:,} "
        + ("spike train(s)" if is_spikes else "channel(s)")
        + (f", in {len(summary['classes']):,} classes" if summary["classes"] else ", each with a number to predict"),
        "Scored on": scored,
        "Pace": f"a {'recorded ms' if is_spikes else 'sample'} lasts {summary['step_ms']:.3g} ms in the liquid",
    }
    rows = [
        [printable(name), shown(one[key]), f"{one['neurons']:,}", f"{one['rate_hz']:.3g} Hz", f"{one['gain']:.3g}"]
        for name, one in summary["liquids"].items()
    ]
    rows.append(["without a liquid", shown(summary[f"without_liquid_{key}"])])
    rows += [["the commonest class", shown(summary["chance"])]] if summary["classes"] else []
    return [
        f"Signals through a liquid on {summary['backend']}, seed {summary['seed']}",
        listing(facts),
        table(["Liquid", "Accuracy" if summary["classes"] else "R²", "Cells", "Rate", "Gain"], rows),
        *(f"{printable(name)}: {one['complaint']}" for name, one in summary["liquids"].items() if one["complaint"]),
        f"Figures and tables are in {printable(summary['path'])}",
    ]


def _measures(summary: Summary) -> list[RenderableType]:
    rows = [
        [printable(name), f"{one['memory_capacity']:.1f}", f"{one['narma10_nmse']:.3f}"]
        + ["" if one["separation"] is None else f"{one['separation']:.2f}"]
        + [f"{one[rank]} ({one[f'effective_{rank}']})" for rank in ("kernel_rank", "generalisation_rank")]
        for name, one in (*summary["liquids"].items(), ("none", summary["without_liquid"]))
    ]
    return [
        f"Liquids on {summary['backend']}, seed {summary['seed']}, at {summary['step_ms']:g} ms to a sample",
        table(["Liquid", "Memory", "NARMA-10", "Separation", "Kernel rank", "Generalisation rank"], rows),
        f"Effective ranks are in brackets. On NARMA-10 a linear filter errs by {summary['narma10_linear_nmse']:.3f}.",
        f"The figure and the summary are in {printable(summary['path'])}",
    ]
