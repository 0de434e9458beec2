"""The figures and tables of an experiment on signals."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reverbnet.analysis import plotting
from reverbnet.analysis.liquid.plots import draw_confusion
from reverbnet.analysis.tables import write_table
from reverbnet.models.errors import StoreError
from reverbnet.protocols.signals.series import read_series
from reverbnet.protocols.storage.files import MANIFEST, PathLike, as_path

_MOST_EXAMPLES, _MOST_CHANNELS = 4, 12


def prepared(out: PathLike) -> Path:
    """The folder, made before anything is simulated."""
    folder = as_path("out", out)
    if (folder / MANIFEST).exists():
        raise StoreError(f"{folder} holds another experiment; choose another folder")
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise StoreError(f"cannot write to {folder}")
    return folder


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    with _writing_to(folder):
        (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")


def write_outputs(experiment: Any, folder: Path) -> None:
    summary = experiment.summary()
    write_summary(summary, folder)
    columns = {"series": np.arange(len(experiment.truth)), "label": experiment.truth}
    columns |= {} if experiment.folds is None else {"fold": experiment.folds}
    columns |= {name: outcome.predicted for name, outcome in experiment.outcomes.items()}
    with _writing_to(folder):
        write_table(folder / "predictions.csv", columns | {"without_liquid": experiment.control.predicted})
        plotting.save(_examples(experiment), folder / "signals.png")
        plotting.save(_scores(experiment, summary), folder / "scores.png")


def write_measures(summary: dict[str, Any], folder: Path) -> None:
    write_summary(summary, folder)
    ax = plotting.label(plotting.axes(), "Delay (steps)", "Squared correlation", "Recall of the input")
    for name, found in (*summary["liquids"].items(), ("no liquid", summary["without_liquid"])):
        curve = found["memory_curve"]
        ax.plot(range(1, len(curve) + 1), curve, label=plotting.literal(f"{name}: {found['memory_capacity']:.1f}"))
    ax.legend(title="Memory capacity", frameon=False)
    with _writing_to(folder):
        plotting.save(ax, folder / "memory.png")


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"cannot write the figures and tables to {folder}: {error.strerror or error}") from None


def _examples(experiment: Any) -> Figure:
    """A held-out series of each of the first classes: the signal, its spikes, and the liquid's."""
    held_out = np.arange(len(experiment.truth)) if experiment.folds is None else np.flatnonzero(experiment.folds == 0)
    firsts = held_out[np.unique(experiment.truth[held_out], return_index=True)[1]]
    shown = firsts[np.linspace(0, len(firsts) - 1, min(len(firsts), _MOST_EXAMPLES)).astype(int)]
    (name, outcome), transformer = next(iter(experiment.outcomes.items())), experiment.model.transformer_
    heights = [1, 1, 2] if transformer.form_.kind != "spike trains" else [1, 2]
    size = (max(6.4, 3.6 * len(shown)), 1.7 * sum(heights))
    figure, panels = plotting.panels(len(heights), len(shown), size, sharex="col", sharey="row", height_ratios=heights)
    for column, index in enumerate(shown):
        axes = panels[column :: len(shown)]
        if len(axes) == 3:
            [signal], _ = read_series([experiment.tested[index]], transformer.form_)
            axes[0].plot(np.arange(1, signal.shape[1] + 1) * transformer.step_, signal[:_MOST_CHANNELS].T, linewidth=1)
            axes[0].set_ylabel("Signal")
        heard, answer = transformer.spikes(experiment.tested[index])
        _raster(axes[-2], heard, plotting.INK, "Input")
        _raster(axes[-1], answer, plotting.BLUE, plotting.literal(f"Cell of the liquid ({name})"))
        axes[-1].set_xlabel("Time in the liquid (ms)")
        truth, said = (
            f"{x:.4g}" if isinstance(x, float) else x for x in (experiment.truth[index], outcome.predicted[index])
        )
        plotting.label(axes[0], "", axes[0].get_ylabel(), f"{truth}, taken for {said}")
        for ax in axes:
            ax.label_outer()
    return figure


def _raster(ax: Axes, trains: list[Any], colour: str, name: str) -> None:
    cells = np.repeat(np.arange(len(trains)), [train.size for train in trains])
    times = np.concatenate([train.magnitude for train in trains])
    height = np.clip(70 / len(trains), 1.2, 6)
    ax.plot(times, cells, "|", color=colour, markersize=height, markeredgewidth=0.3 if height > 2 else 0.7)
    ax.set(ylabel=name, ylim=(-0.6, len(trains) - 0.4))
    plotting.whole_ticks(ax.yaxis)


def _scores(experiment: Any, summary: dict[str, Any]) -> Figure:
    figure, (bars, detail) = plotting.panels(1, 2, (10.5, 4.4))
    scores = {name: experiment.score(outcome) for name, outcome in experiment.outcomes.items()}
    scores |= {"no liquid": experiment.score(experiment.control)}
    colours = [plotting.BLUE] * len(experiment.outcomes) + [plotting.GREY]
    drawn = bars.bar(list(map(plotting.literal, scores)), list(scores.values()), color=colours)
    bars.bar_label(drawn, fmt="{:.1%}" if experiment.classes else "{:.3f}")
    plotting.label(bars, "", "Accuracy" if experiment.classes else "R²", f"{len(experiment.truth):,} held-out series")
    if experiment.classes:
        bars.axhline(summary["chance"], color=plotting.INK, linestyle=":")
        draw_confusion(detail, np.array(summary["confusion"]), experiment.classes, "series")
        plotting.label(detail, "Recognised", "Shown", summary["liquid"])
    else:
        detail.axline((experiment.truth[0],) * 2, slope=1, color=plotting.PALE)
        detail.plot(experiment.truth, experiment.outcomes[summary["liquid"]].predicted, ".")
        plotting.label(detail, "Target", "Predicted", summary["liquid"])
    return figure
