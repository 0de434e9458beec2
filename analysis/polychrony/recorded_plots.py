"""Figures of the groups in a recording."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from reverbnet.analysis import plotting
from reverbnet.analysis.polychrony.findings import GroupAssessment
from reverbnet.models.errors import ValidationError

_MOST_NAMED = 30


def plot_decoders(assessment: GroupAssessment, ax: Axes | None = None) -> Axes:
    """The held-out accuracy of the groups, of spike counts, and of counts with timing."""
    ax, naming = plotting.axes(ax), _checked(assessment).naming
    if naming is None:
        return plotting.nothing(ax, "One stimulus: nothing to tell apart")
    accuracies = [naming.held_out_accuracy, naming.count_accuracy, naming.combined_accuracy]
    colours = [plotting.VERMILION, plotting.GREEN, plotting.BLUE]
    bars = ax.bar(["Groups", "Counts alone", "Counts and\ntiming"], accuracies, color=colours, width=0.6)
    ax.bar_label(bars, [f"{accuracy:.0%}" for accuracy in accuracies])
    ax.axhline(naming.chance, color=plotting.INK, linestyle=":")
    ax.set_ylim(0, 1.08)
    return plotting.label(ax, "", "Accuracy (dotted: chance)", f"{assessment.held_out.sum():,} held-out trials")


def plot_significance(assessment: GroupAssessment, ax: Axes | None = None) -> Axes:
    """Each group's activity in its held-out trials, in their surrogates, and under the other stimuli."""
    ax, table = plotting.axes(ax), _checked(assessment).table()
    places = np.arange(len(table["label"]))
    faces = [plotting.VERMILION if significant else "white" for significant in table["significant"]]
    ax.scatter(places, table["activity"], facecolors=faces, edgecolors=plotting.VERMILION, label="Own trials", zorder=3)
    ax.scatter(places, table["surrogate_activity"], marker="_", s=120, color=plotting.BLUE, label="Surrogates")
    if assessment.naming:
        ax.scatter(places, table["other_activity"], marker="x", s=20, color=plotting.GREY, label="Other stimuli")
    if len(places) <= _MOST_NAMED:
        names = [plotting.literal(str(label)[:14]) for label in table["label"]]
        ax.set_xticks(places, names, rotation=90 if sum(map(len, names)) > 30 else 0)
    ax.set(xlim=(-0.5, len(places) - 0.5), ylim=(0, 1.3 * max(1, *table["activity"], *table["surrogate_activity"])))
    ax.legend(frameon=False, ncols=3, loc="upper center", fontsize="small", columnspacing=0.6, handletextpad=0.2)
    title = f"{assessment.significant:,} of {len(places):,} significant (filled)"
    return plotting.label(ax, "Group", "Members that fire", title)


def plot_precision(assessment: GroupAssessment, ax: Axes | None = None) -> Axes:
    """How far the groups stand out at each precision, at its best support, within the training trials."""
    ax, tried = plotting.axes(ax), _checked(assessment).tried
    sizes = sorted({one.setting.precision for one in tried})
    best = [max(one.separation for one in tried if one.setting.precision == size) for size in sizes]
    ax.plot(sizes, best, "o-", color=plotting.BLUE)
    ax.axvline(assessment.setting.precision, color=plotting.GREY, linestyle="--")
    ax.set_xscale("log")
    ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
    ax.minorticks_off()
    ax.set_ylim(min(0, *best), None)
    return plotting.label(
        ax, "Precision (ms)", "Standard deviations above others", f"Chosen: {assessment.setting.precision:g} ms"
    )


def _checked(assessment: Any) -> GroupAssessment:
    if not isinstance(assessment, GroupAssessment):
        raise ValidationError("assessment", f"expected what assess_groups returns, got {assessment!r:.80}")
    return assessment
