"""Figures of the routes to a regime."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from numpy.typing import NDArray

from reverbnet.analysis import plotting
from reverbnet.analysis.attractors.domain_plots import NO_REGIME, name_neurons
from reverbnet.analysis.attractors.routes import DomainRaster, entry_points
from reverbnet.models.settled import DEAD
from reverbnet.protocols.routes.result import CAUSES, NONE, ROUTE_KINDS, MergingTree, RoutesResult

_MOST_DRAWN = 150  # trajectories of one tree
_EMPTY = "no stimulus ends here"


def plot_merging_tree(tree: MergingTree, ax: Axes | None = None) -> Axes:
    """Figure 6 of Vidybida and Shchur 2017. Of a large domain, an even selection of trajectories is drawn."""
    roots = tree.parent == NONE
    total, end = int(tree.stimuli[roots].sum()), "entering the cycle" if tree.regime != DEAD else "death"
    ax = plotting.axes(ax, (7.5, 4.8))
    plotting.label(ax, f"time relative to {end} (ms)", "trajectories", f"Routes to {_title(tree.regime, total)}")
    if not total:
        return plotting.nothing(ax, _EMPTY)
    low, step = _offsets(tree), -(-total // _MOST_DRAWN)
    drawn = (low - 1) // step < (low + tree.stimuli - 1) // step
    # Every way into the cycle, and every merge without a firing, is kept if there are few.
    for telling in (roots | roots[tree.parent], ~roots & (tree.cause[tree.parent] > 0)):
        if telling.sum() <= _MOST_DRAWN:
            chosen = np.sort(low[telling])
            drawn |= np.searchsorted(chosen, low) < np.searchsorted(chosen, low + tree.stimuli)
    x, y = -tree.depth * tree.dt, low + tree.stimuli / 2
    child = np.flatnonzero(drawn & ~roots)
    parent = tree.parent[child]
    elbows = np.stack([x[child], y[child], x[parent], y[child], x[parent], y[parent]], axis=-1).reshape(-1, 3, 2)
    widths = (1.2 if total < 60 else 0.3) + 2.5 * np.sqrt(tree.stimuli[child] / total)
    ax.add_collection(LineCollection(list(elbows), colors=plotting.GREY, linewidths=widths.tolist()))
    for nodes, name, marker, colour, size in (
        (tree.cause == 0, "merge with a firing", "o", plotting.BLUE, 14),
        (tree.cause > 0, "merge without", "x", plotting.VERMILION, 22),
        (roots, "entry point" if tree.regime != DEAD else "dead state", ">", plotting.GREEN, 60),
    ):
        if (nodes := nodes & drawn).any():
            ax.scatter(x[nodes], y[nodes], size, colour, marker=marker, label=name, zorder=3 + 1 / size)
    span = max(-x.min(), tree.dt)
    ax.set(xlim=(-1.03 * span, 0.05 * span), ylim=(-0.02 * total, 1.02 * total))
    plotting.whole_ticks(ax.yaxis)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0.2, borderaxespad=0)
    return ax


def plot_domain_raster(raster: DomainRaster, ax: Axes | None = None) -> Axes:
    """Figure 7 of Vidybida and Shchur 2017. A darker spike belongs to more of the trajectories."""
    ax = plotting.axes(ax, (8.0, 4.0))
    title = f"Spikes on all routes to {_title(raster.regime, raster.stimuli)}"
    plotting.label(ax, "time from the last trigger (ms)", "neuron", title)
    if not len(raster.ticks):
        return plotting.nothing(ax, "no neuron fires" if raster.stimuli else _EMPTY)
    times, shares = raster.ticks * raster.dt, raster.trajectories / raster.stimuli
    norm, colours = LogNorm(min(shares.min(), 0.1), 1), f"{plotting.SEQUENTIAL}_r"
    spikes = ax.vlines(times, raster.neurons - 0.35, raster.neurons + 0.35, array=shares, cmap=colours, norm=norm)
    first, last = (ticks * raster.dt for ticks in raster.relaxation_ticks)
    when = f"{first:g} ms" if first == last else f"{first:g} to {last:g} ms"
    name = f"{'death' if raster.regime == DEAD else 'the cycle begins'} after {when}"
    ax.vlines(
        [first, last], -0.5, raster.neuron_count - 0.5, plotting.VERMILION, "--", label=name, linewidth=1, zorder=1
    )
    ax.set_ylim(-0.5, 1.12 * raster.neuron_count - 0.5)
    ax.set_yticks(range(0, raster.neuron_count, -(-raster.neuron_count // 12)))
    name_neurons(ax, raster.names)
    ax.legend(frameon=False, loc="upper right", borderaxespad=0)
    ax.figure.colorbar(spikes, ax=ax, label="fraction of the trajectories")
    return ax


def plot_entry_points(routes: RoutesResult, regime: int, ax: Axes | None = None) -> Axes:
    """How many stimuli enter a regime's cycle at each of its phases."""
    points, ax = entry_points(routes, regime), plotting.axes(ax)
    plotting.label(ax, "phase of the cycle (ms)", "stimuli", f"Where the cycle of regime {regime} is entered")
    if not points:
        return plotting.nothing(ax, "there is no cycle")
    phases, stimuli, _ = np.array(points).T
    ax.vlines(phases * routes.dt, 0, stimuli, color=plotting.BLUE)
    ax.plot(phases * routes.dt, stimuli, "o", color=plotting.BLUE)
    ax.set(xlim=np.array([-0.03, 1.01]) * routes.cycle(regime)[0] * routes.dt, ylim=(0, 1.08 * stimuli.max()))
    plotting.whole_ticks(ax.yaxis)
    return ax


def plot_route_kinds(routes: RoutesResult, ax: Axes | None = None) -> Axes:
    """How many regimes are reached by each kind of route."""
    ax = plotting.label(plotting.axes(ax, (6.4, 2.8)), "regimes", "trajectories", "Kinds of route")
    if not routes.regime_count:
        return plotting.nothing(ax, NO_REGIME)
    counts = routes.summary()["kinds"]
    bars = ax.barh(
        [f"{letter}: {kind}" for letter, kind in ROUTE_KINDS.items()], list(counts.values()), color=plotting.BLUE
    )
    ax.bar_label(bars, fmt="{:,.0f}", padding=3)
    ax.margins(x=0.12)
    ax.invert_yaxis()
    plotting.whole_ticks(ax.xaxis)
    return ax


def plot_merge_causes(routes: RoutesResult, ax: Axes | None = None) -> Axes:
    """Every cause but the first speaks against the claim that only a firing merges trajectories."""
    ax = plotting.label(plotting.axes(ax), "merges", "cause", "What merges trajectories")
    rows = np.arange(len(CAUSES))
    for counts, shift, name, colour in (
        (routes.merges[1:].sum(axis=0), -0.2, "to a periodic regime", plotting.BLUE),
        (routes.merges[DEAD], 0.2, "to death", plotting.ORANGE),
    ):
        ax.bar_label(ax.barh(rows + shift, counts, 0.4, color=colour, label=name), fmt="{:,.0f}", padding=3)
    ax.set_yticks(rows, CAUSES)
    ax.set_xlim(0, 1.2 * max(1, routes.merges.sum(axis=0).max()))
    ax.invert_yaxis()
    plotting.whole_ticks(ax.xaxis)
    ax.legend(frameon=False, loc="lower right")
    return ax


def _title(regime: int, stimuli: int) -> str:
    return f"{'death' if regime == DEAD else f'regime {regime}'} ({stimuli:,} stimul{'us' if stimuli == 1 else 'i'})"


def _offsets(tree: MergingTree) -> NDArray[np.int64]:
    """For each node, how many trajectories are drawn below its own, such that no two branches cross."""
    order = np.lexsort([tree.depth, tree.parent])
    below, parents = np.cumsum(tree.stimuli[order]) - tree.stimuli[order], tree.parent[order]
    # One more element, for the parent that an entry point does not have.
    offsets, above = np.zeros(len(order) + 1, dtype=np.int64), np.append(tree.parent, NONE)
    offsets[order] = below - below[np.searchsorted(parents, parents)]
    while (above != NONE).any():
        offsets, above = offsets + offsets[above], above[above]
    return offsets[:-1]
