"""Figures of a comparison."""

from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reverbnet.analysis import plotting
from reverbnet.analysis.comparison.causes import Explanation
from reverbnet.analysis.comparison.divergence import identity
from reverbnet.analysis.comparison.result import Comparison
from reverbnet.models import checks

_COLOURS = (plotting.BLUE, plotting.ORANGE)
_MOST_NAMED_POPULATIONS = 16
_MOST_NAMED_NEURONS = 48
_RASTER_POINTS = 300  # the height of the axes, roughly
_LEAD_UP, _AFTERMATH = 300, 50  # ticks of the traces before and after the divergence
_CLOSE_UP = 6  # ticks on either side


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
    trains = next(iter(comparison.spiketrains.values()))
    for backend, style in zip(comparison.spiketrains, styles, strict=True):
        spikes = comparison._spikes_of(backend)
        times, rows = spikes.times, spikes.neuron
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
    names = [str(train.annotations.get("neuron_name", "")) for train in trains]
    if neurons <= _MOST_NAMED_NEURONS and all(names):
        ax.set_yticks(range(neurons), [plotting.literal(name[:16]) for name in names], fontsize="x-small")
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
    ax.set_title(title, fontsize="medium", loc="left")
    return plotting.label(ax, statistic.label, "cumulative share")


def plot_traces(explanation: Explanation) -> Figure:
    """The diverging neuron's state on both backends, the difference, and the ticks around the spike that parts them."""
    traces, found, dt = explanation.traces, explanation.divergence, explanation.dt
    first, second = traces.values()
    main, *others = names = [name for name in first if name in second]
    figure = Figure(figsize=(10.5, 4.6 + 1.3 * len(others)), layout="constrained")
    grid = figure.add_gridspec(len(names) + 1, 2, width_ratios=(2.2, 1), height_ratios=(2, 1.2, *[1] * len(others)))
    top = figure.add_subplot(grid[0, 0])
    gap, *lower = (figure.add_subplot(grid[row, 0], sharex=top) for row in range(1, len(names) + 1))
    close = figure.add_subplot(grid[:2, 1])
    wide = (max(0, found.time - _LEAD_UP * dt), found.time + _AFTERMATH * dt)
    near = (found.time - (_CLOSE_UP + 0.5) * dt, found.time + (_CLOSE_UP + 0.5) * dt)
    for ax, name, (start, stop) in (
        (top, main, wide),
        (close, main, near),
        *((ax, name, wide) for ax, name in zip(lower, others, strict=True)),
    ):
        for (backend, own), colour, line, marker in zip(traces.items(), _COLOURS, ("-", "--"), "o.", strict=True):
            times, values, unit = own[name]
            shown = (start <= times) & (times <= stop)
            style = {"marker": marker, "markerfacecolor": "none" if marker == "o" else colour} if ax is close else {}
            ax.plot(times[shown], values[shown], line, color=colour, label=plotting.literal(backend), **style)  # type: ignore[arg-type]
        ax.set_ylabel(plotting.literal(name if unit == "dimensionless" else f"{name} ({unit})"))
    times, values, _ = first[main]
    shown = (wide[0] <= times) & (times <= min(wide[1], second[main].times[-1])) & (times >= second[main].times[0])
    apart = np.abs(values - np.interp(times, *second[main][:2]))[shown]
    gap.plot(times[shown], np.where(apart > 0, apart, np.nan), ".", color=plotting.INK, markersize=2.5)
    gap.set(ylabel="difference", yscale="log" if apart.any() else "linear")
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.axvline(found.time, color=plotting.GREY, linewidth=0.6, zorder=1)
        if ax in (top, close) and explanation.threshold is not None:
            ax.axhline(explanation.threshold, color=plotting.GREY, linestyle=":", linewidth=1, label="threshold")
    close.locator_params(axis="x", nbins=4)
    close.ticklabel_format(useOffset=False)
    plotting.label(close, "time (ms)", close.get_ylabel(), "Tick by tick")
    plotting.label(top, "", top.get_ylabel(), found.who)
    [gap, *lower][-1].set_xlabel("time (ms)")
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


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
