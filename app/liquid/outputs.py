"""The figures and tables of a liquid state experiment."""

import json
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reverbnet.analysis import plotting
from reverbnet.analysis.liquid import plots
from reverbnet.analysis.liquid.assessment import LiquidAssessment
from reverbnet.analysis.liquid.scores import ReadoutScores
from reverbnet.analysis.tables import write_table
from reverbnet.models.errors import StoreError
from reverbnet.models.liquid.image_set import ImageSet

_PANELS_ACROSS = 3


def write_outputs(assessment: LiquidAssessment, folder: Path) -> None:
    try:
        _write_figures(assessment, folder)
        _write_entropies(assessment, folder)
        if assessment.scores:
            _write_scores(assessment.scores, assessment.result.images, folder)
        (folder / "summary.json").write_text(json.dumps(assessment.summary(), indent=1) + "\n", encoding="utf-8")
    except OSError as error:
        raise StoreError(f"cannot write the figures and tables to {folder}: {error.strerror or error}") from None


def _write_figures(assessment: LiquidAssessment, folder: Path) -> None:
    result, images = assessment.result, assessment.result.images
    examples, classes = images.examples, len(images.classes)
    figures: dict[str, Axes | Figure] = {
        "patterns": plots.plot_patterns(images),
        "rasters": _panel_for_each(classes, lambda k, ax: plots.plot_liquid_raster(result, examples[k], ax)),
        "entropy": _panel_for_each(
            classes, lambda k, ax: plots.plot_entropy_curves(assessment.curves[k], images.classes[k], ax)
        ),
        "bins": plots.plot_bin_dependence(assessment),
    }
    if assessment.scores:
        figures["redrawn"] = plots.plot_redrawn(assessment)
        figures["confusion"] = plots.plot_liquid_confusion(assessment)
        figures["accuracy"] = plots.plot_readout_scores(assessment)
    for name, figure in figures.items():
        plotting.save(figure, folder / f"{name}.png")


def _panel_for_each(classes: int, draw: Callable[[int, Axes], object]) -> Figure:
    count = min(classes, plots.MOST_CLASSES_DRAWN)
    rows, columns = math.ceil(count / _PANELS_ACROSS), min(count, _PANELS_ACROSS)
    figure, panels = plotting.panels(rows, columns, (3.6 * columns, 2.8 * rows), sharex=True, sharey=True)
    for k, ax in enumerate(panels):
        if k < count:
            draw(k, ax)
            ax.label_outer()
        else:
            ax.remove()
    return figure


def _write_entropies(assessment: LiquidAssessment, folder: Path) -> None:
    classes, curves, bins = assessment.result.images.classes, assessment.curves, assessment.bins
    write_table(
        folder / "entropy.csv",
        {
            "class": np.repeat(classes, curves[0].times.size),
            "time_ms": np.concatenate([curve.times for curve in curves]),
            "individual_nats": np.concatenate([curve.individual for curve in curves]),
            "global_nats": np.concatenate([curve.cumulative for curve in curves]),
        },
    )
    write_table(
        folder / "bins.csv",
        {
            "class": np.repeat(classes, bins.bin_sizes.size),
            "bin_ms": np.tile(bins.bin_sizes, len(classes)),
            "global_nats": bins.nats.ravel(),
        },
    )


def _write_scores(scores: ReadoutScores, images: ImageSet, folder: Path) -> None:
    rows, names = scores.table, np.array(scores.classes)
    write_table(
        folder / "accuracy.csv",
        {key: [row[key] for row in rows] for key in ("source", "readout", "training", "accuracy")}
        | {kind: [row["by_kind"][kind] for row in rows] for kind in rows[0]["by_kind"]},
    )
    write_table(
        folder / "predictions.csv",
        {
            "trial": scores.trials,
            "kind": images.kinds[scores.trials],
            "shown": names[scores.shown],
            "recognised": names[scores.predicted],
        },
    )
