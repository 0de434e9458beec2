"""Figures of a comparison."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from reverbnet.analysis import plotting
from reverbnet.analysis.comparison.divergence import identity, milliseconds
from reverbnet.analysis.comparison.result import Comparison
from reverbnet.models import checks

_COLOURS = (plotting.BLUE, plotting.ORANGE)
_MOST_NAMED_POPULATIONS = 16
_RASTER_POINTS = 300  # the height of the axes, roughly


def plot_comparison_rasters(
    comparison: Comparison, span: tuple[float, float] | None = None, ax: Axes | None = None
) -> Axes:
    """Both rasters overlaid, over `span` (ms) or the whole run. A spike on both backends is a dot inside a ring."""
    ax = plotting.axes(ax, size=(9.0, 5.2))
    start, stop = span or comparison.span
    neurons = len(comparison.distances)
    size = float(np.clip(_RASTER_POINTS / neurons, 2.4, 6.0))
    styles = (
        {"marker": "o", "color": _COLOURS[0], "markerfacecolor": "none", "markeredgewidth": size / 7},
        {"marker": ".", "color": _COLOURS[1], "markeredgewidth": 0},
    )
    key = []
    for (backend, trains), style in zip(comparison.spiketrains.items(), styles, strict=True):
        times = np.concatenate([milliseconds(train) for train in trains])
        rows = np.repeat(np.arange(neurons), [len(train) for train in trains])
        shown = (start <= times) & (times <= stop)
        ax.plot(times[shown], rows[shown], linestyle="", markersize=size, rasterized=True, **style)  # type: ignore[arg-type]
        name = f"{plotting.literal(backend)} ({len(times):,} spikes)"
        key.append(Line2D([], [], linestyle="", markersize=8, label=name, **style))  # type: ignore[arg-type]
    if divergence := comparison.first_divergence:
        ax.axvline(divergence.time, color=plotting.GREY, linewidth=0.6, zorder=1)
        key += ax.plot(
            divergence.time,
            divergence.train,
            "s",
            color=plotting.INK,
            fillstyle="none",
            ms=11,
            label="first divergence",
        )
    margin = (stop - start) / 100
    ax.set(xlim=(start - margin, stop + margin), ylim=(-0.5 - neurons / 50, neurons - 0.5 + neurons / 50))
    plotting.whole_ticks(ax.yaxis)
    groups = [(name, len(list(members))) for name, members in groupby(identity(train, 0)[0] for train in trains)]
    if 1 < len(groups) <= _MOST_NAMED_POPULATIONS:
        _name_populations(ax, groups)
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=len(key), frameon=False)
    verdict = f"First divergence: {divergence}" if divergence else "The spikes are identical"
    return plotting.label(ax, "time (ms)", "neuron" if len(groups) == 1 else "neuron, through all populations", verdict)


def plot_comparison_distributions(comparison: Comparison, measure: str = "rate", ax: Axes | None = None) -> Axes:
    """The cumulative distribution of "rate", "cv" or "correlation" on each backend; their widest gap is KS's D."""
    statistic = comparison.statistics[checks.one_of("measure", measure, comparison.statistics)]
    ax = plotting.axes(ax)
    if not any(values.size for values in statistic.values.values()):
        return plotting.label(plotting.nothing(ax, "too few spikes"), statistic.label, "cumulative share")
    for (backend, values), colour, line in zip(statistic.values.items(), _COLOURS, ("-", "--"), strict=True):
        if values.size:
            ax.ecdf(values, color=colour, linestyle=line, label=plotting.literal(backend))
    ax.set_ylim(-0.02, 1.02)
    ax.legend(loc="lower right", frameon=False)
    title = "" if statistic.p_value is None else f"KS D = {statistic.ks_statistic:.2g}, p = {statistic.p_value:.2g}"
    return plotting.label(ax, statistic.label, "cumulative share", title)


def _name_populations(ax: Axes, groups: list[tuple[str, int]]) -> None:
    sizes = np.array([size for _, size in groups])
    edges = np.cumsum(sizes) - 0.5
    for edge in edges[:-1]:
        ax.axhline(edge, color=plotting.PALE, linewidth=0.8, zorder=0)
    roomy = np.flatnonzero(sizes > sizes.sum() / 40)
    names = ax.secondary_yaxis("right")
    names.set_yticks((edges - sizes / 2)[roomy], [plotting.literal(groups[index][0][:24]) for index in roomy])
    names.tick_params(length=0, labelsize="small")
    names.spines["right"].set_visible(False)
