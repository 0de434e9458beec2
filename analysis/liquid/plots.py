"""Figures of a liquid's images, spikes, readouts and entropies."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from reverbnet.analysis import plotting
from reverbnet.analysis.liquid.assessment import LiquidAssessment
from reverbnet.analysis.liquid.entropy import PAPER_LIMIT, EntropyCurves
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.image_set import KINDS, ImageSet
from reverbnet.protocols.liquid.result import LAYERS, LiquidResult, liquid_result

MOST_CLASSES_DRAWN = 12
_MOST_CLASSES_NUMBERED = 20
_NAME_LETTERS = 18


def plot_patterns(images: ImageSet, ax: Axes | None = None) -> Axes:
    """A column for each class, with its pattern and one image of each kind."""
    if not isinstance(images, ImageSet) or not images.classes:
        raise ValidationError("images", "expected an ImageSet with labels, such as the `images` of a result")
    classes = range(min(len(images.classes), MOST_CLASSES_DRAWN))
    rows = {} if "clean" in images.kinds else {"mean": list(images.patterns[classes])}
    for kind in KINDS[:-1]:
        if kind in images.kinds:
            of_kind = images.kinds == kind
            rows["example" if kind == "own" else kind] = [
                _first(images.pixels, of_kind & (images.labels == k)) for k in classes
            ]
    return _mosaic(rows, images.classes, "Images shown to the retina", ax)


def plot_redrawn(assessment: LiquidAssessment, ax: Axes | None = None) -> Axes:
    """The first held-out image of each class and kind, above what the Rprop network draws from the spikes."""
    images, scores = _checked(assessment).result.images, assessment.scores
    if scores is None:
        return _silent(assessment, ax)
    classes = range(min(len(images.classes), MOST_CLASSES_DRAWN))
    kinds, rows = images.kinds[scores.trials], {}
    for kind in (kind for kind in KINDS if kind in kinds):
        chosen = [(kinds == kind) & (scores.shown == k) for k in classes]
        rows["shown" if kind == "own" else kind] = [_first(images.pixels[scores.trials], mask) for mask in chosen]
        rows[f"{kind}: redrawn"] = [_first(scores.redrawn, mask) for mask in chosen]
    return _mosaic(rows, images.classes, "Held-out images, and the pattern redrawn from the readout layer's spikes", ax)


def plot_liquid_raster(result: LiquidResult, trial: int = 0, ax: Axes | None = None) -> Axes:
    """Every spike of a trial: the retina's at the bottom, then the liquid's column by column, then the readout's."""
    ax, first, middles = plotting.axes(ax), 0, []
    for layer, colour in zip(LAYERS, (plotting.GREEN, plotting.BLUE, plotting.VERMILION), strict=True):
        neuron, times = liquid_result(result).spikes(trial, layer)
        ax.scatter(times, first + neuron, s=3, color=colour, linewidths=0)
        middles.append(first + result.model.sizes[layer] / 2)
        first += result.model.sizes[layer]
        ax.axhline(first - 0.5, color=plotting.PALE, linewidth=0.8)
    ax.set(xlim=(0, result.model.duration), ylim=(-0.01 * first, 1.01 * first))
    ax.set_yticks(middles, LAYERS)
    label = result.images.labels[trial]
    return plotting.label(ax, "Time (ms)", "Neuron", result.images.classes[label] if label >= 0 else f"Trial {trial}")


def plot_liquid_confusion(assessment: LiquidAssessment, ax: Axes | None = None) -> Axes:
    """What the Rprop network made of the held-out images."""
    if (scores := _checked(assessment).scores) is None:
        return _silent(assessment, ax)
    ax, counts = plotting.axes(ax, size=(6.4, 5.4)), scores.confusion
    draw_confusion(ax, counts, scores.classes, "images")
    return plotting.label(ax, "Recognised", "Shown", f"{scores.accuracy:.1%} of {counts.sum():,} held-out images")


def draw_confusion(ax: Axes, counts: np.ndarray, classes: Sequence[str], things: str) -> None:
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    ax.figure.colorbar(ax.imshow(shares, cmap="Blues", vmin=0, vmax=1), ax=ax, label=f"Share of the class's {things}")
    if len(counts) <= _MOST_CLASSES_NUMBERED:
        names = [_short(name) for name in classes]
        ax.set_xticks(range(len(names)), names, rotation=45, ha="right")
        ax.set_yticks(range(len(names)), names)
        for row, column in np.argwhere(counts):
            colour = "white" if shares[row, column] > 0.5 else plotting.INK
            ax.text(column, row, str(counts[row, column]), ha="center", va="center", color=colour, fontsize="small")


def plot_entropy_curves(curves: EntropyCurves, title: str = "", ax: Axes | None = None) -> Axes:
    """One response's global entropy, solid, and its individual entropy, dashed, as in the paper's figure 6."""
    if not isinstance(curves, EntropyCurves):
        raise ValidationError("curves", f"expected what entropy_curves returns, got {type(curves).__name__}")
    ax = plotting.label(plotting.axes(ax), "Time (ms)", "Entropy (nats)", title)
    if not curves.spikes:
        return plotting.nothing(ax, "no spikes")
    ax.plot(curves.times, curves.cumulative, color=plotting.BLUE, label="global")
    ax.plot(
        curves.times, curves.individual, color=plotting.VERMILION, linestyle="--", linewidth=0.8, label="individual"
    )
    ax.legend(frameon=False, loc="upper left", fontsize="small")
    return ax


def plot_bin_dependence(assessment: LiquidAssessment, ax: Axes | None = None) -> Axes:
    """Each class's global entropy against the bin size. The paper has it flat in the shaded part."""
    bins = _checked(assessment).bins
    if np.isnan(bins.nats).all():
        return _silent(assessment, ax)
    ax = plotting.axes(ax, size=(7.2, 4.0))
    ax.axvspan(bins.bin_sizes[0], PAPER_LIMIT, color=plotting.PALE, alpha=0.5, label="flat, by the paper")
    for k, name in enumerate(assessment.result.images.classes[:MOST_CLASSES_DRAWN]):
        colour, marker = plotting.COLOURS[k % 6], plotting.MARKERS[k // 6]
        ax.plot(
            bins.bin_sizes,
            bins.nats[k],
            label=f" {_short(name)}",
            linewidth=1,
            color=colour,
            marker=marker,
            markersize=4,
        )
    ax.set(xscale="log", ylim=(0, None))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return plotting.label(ax, "Bin size (ms)", "Global entropy (nats)", "The readout layer's entropy against bin size")


def plot_readout_scores(assessment: LiquidAssessment, ax: Axes | None = None) -> Axes:
    """Each readout's accuracy on the held-out images, from the readout layer's spikes and from the bare pixels."""
    if (scores := _checked(assessment).scores) is None:
        return _silent(assessment, ax)
    ax = plotting.axes(ax, size=(8.4, 4.0))
    for source, offset, colour in (("spikes", -0.2, plotting.BLUE), ("pixels", 0.2, plotting.ORANGE)):
        rows = [row for row in scores.table if row["source"] == source]
        heights = [100 * row["accuracy"] for row in rows]
        bars = ax.bar(np.arange(len(rows)) + offset, heights, 0.4, color=colour, label=f"from {source}")
        ax.bar_label(bars, fmt="%.0f", fontsize="small")
    ax.axhline(100 * scores.chance, color=plotting.INK, linestyle=":", label="chance")
    ax.set_xticks(range(len(rows)), [f"{row['readout']},\n{row['training']}" for row in rows], fontsize="x-small")
    ax.set_ylim(0, 108)
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return plotting.label(ax, "Readout, and the images it was trained on", "Held-out images recognised (%)")


def _checked(assessment: object) -> LiquidAssessment:
    if not isinstance(assessment, LiquidAssessment):
        got = type(assessment).__name__
        raise ValidationError("assessment", f"expected what assess_liquid or liquid_experiment returns, got {got}")
    return assessment


def _mosaic(rows: dict[str, list[NDArray]], classes: Sequence[str], title: str, ax: Axes | None) -> Axes:
    tiles = np.array(list(rows.values()))
    count, columns, height, width = tiles.shape
    ax = plotting.axes(ax, size=(max(6.4, 1.6 + 0.75 * columns), 1.7 + 0.75 * count))
    for row, column in np.ndindex(count, columns):
        extent = (column - 0.45, column + 0.45, row + 0.45, row - 0.45)
        ax.imshow(tiles[row, column], cmap=plotting.SEQUENTIAL, vmin=0, vmax=1, extent=extent, interpolation="nearest")
    ax.set(xlim=(-0.5, columns - 0.5), ylim=(count - 0.5, -0.5), aspect=float(np.clip(height / width, 0.5, 2)))
    ax.set_xticks(range(columns), [_short(name) for name in classes[:columns]], rotation=30, ha="right")
    ax.set_yticks(range(count), [textwrap.fill(name.rpartition(": ")[2], 12) for name in rows])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return plotting.label(ax, "", "", title)


def _first(images: NDArray[np.float64], chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
    return images[chosen.argmax()] if chosen.any() else np.full(images.shape[1:], np.nan)


def _short(name: str) -> str:
    return plotting.literal(name if len(name) <= _NAME_LETTERS else name[: _NAME_LETTERS - 1] + "…")


def _silent(assessment: LiquidAssessment, ax: Axes | None) -> Axes:
    return plotting.nothing(plotting.axes(ax), assessment.silence or "no spikes")
