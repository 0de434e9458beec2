"""Figures of where perturbed regimes go."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from reverbnet.analysis import plotting
from reverbnet.analysis.attractors.domain_plots import NO_REGIME
from reverbnet.analysis.attractors.transitions import end_name
from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.stability.result import StabilityResult, Transitions

_MOST_NODES = 160


def plot_stability(stability: StabilityResult, ax: Axes | None = None) -> Axes:
    """How many regimes each perturbation leaves stable."""
    ax = plotting.label(plotting.axes(ax), "regimes", "perturbation", "Stability of the regimes")
    if not stability.regime_count:
        return plotting.nothing(ax, NO_REGIME)
    labels = stability.perturbations
    stable = np.array([stability.stable(label).sum() for label in labels])
    for counts, left, name, colour, ink in (
        (stable, 0, "stable", plotting.BLUE, "white"),
        (stability.regime_count - stable, stable, "unstable", plotting.ORANGE, "black"),
    ):
        bars = ax.barh(labels, counts, 0.6, left, color=colour, label=name)
        texts = [f"{count:,}" if count > stability.regime_count / 15 else "" for count in counts]
        ax.bar_label(bars, texts, label_type="center", color=ink)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    plotting.whole_ticks(ax.xaxis)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_transition_matrix(stability: StabilityResult, perturbation: str, ax: Axes | None = None) -> Axes:
    """The fraction of each regime's trials that ends in each destination. Death is column 0, and unsettled −1."""
    source, destination, trials = stability.transitions(perturbation)
    ax = plotting.axes(ax, (7.0, 5.6))
    plotting.label(ax, "destination (0 is death)", "perturbed regime", f"Where regimes go: {perturbation}")
    if not len(source):
        return plotting.nothing(ax, "nothing to perturb" if stability.regime_count else NO_REGIME)
    shares = trials / np.bincount(source, trials)[source]
    corners = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
    squares = np.column_stack([destination, source])[:, None] + corners
    norm = LogNorm(min(shares.min(), 0.1), 1)
    cells = PolyCollection(list(squares), array=shares, cmap=f"{plotting.SEQUENTIAL}_r", norm=norm, edgecolors="face")
    ax.add_collection(cells)
    last = max(stability.regime_count, destination.max())
    if last > stability.regime_count:
        ax.axvspan(stability.regime_count + 0.5, last + 0.5, color="#EEEEEE", zorder=0)
        ax.set_xlabel("destination (0 is death; no stimulus reaches the shaded ones)")
    margin = 0.5 + last / 100
    ax.set(
        xlim=(min(DEAD, destination.min()) - margin, last + margin), ylim=(stability.regime_count + margin, 1 - margin)
    )
    plotting.whole_ticks(ax.xaxis, ax.yaxis)
    ax.figure.colorbar(cells, ax=ax, label="fraction of the regime's trials")
    return ax


def plot_transition_graph(stability: StabilityResult, perturbation: str, ax: Axes | None = None) -> Axes:
    """Regimes on a circle, with death in the middle. An arrow leads to each other end, wider for more of the trials."""
    transitions, known = stability.transitions(perturbation), stability.regime_count
    ax, stable = plotting.axes(ax, (8.0, 8.4)), np.flatnonzero(stability.stable(perturbation)) + 1
    source, destination, trials = transitions
    regimes = np.union1d(np.arange(1, known + 1), destination[destination > DEAD])
    nodes = _on_the_circle(regimes, transitions)
    part = f"; the {len(nodes)} busiest of {len(regimes):,} are shown" if len(nodes) < len(regimes) else ""
    plotting.label(ax, "", "", f"Where regimes go: {perturbation}{part}").set_axis_off()
    if not known:
        return plotting.nothing(ax, NO_REGIME)
    places = np.full(regimes.max() + 2, np.nan, dtype=complex)
    places[nodes] = 1j * np.exp(-2j * np.pi * np.arange(len(nodes)) / len(nodes))
    places[[DEAD, UNSETTLED]] = (-0.12j, 0.12j) if UNSETTLED in destination else 0
    shown = (source != destination) & np.isfinite(places[source] + places[destination])
    shares = trials / np.bincount(source, trials)[source]
    _arrows(ax, places[source[shown]], places[destination[shown]], shares[shown])
    for members, name, marker, colour in (
        (np.intersect1d(nodes, stable), "stable", "o", plotting.BLUE),
        (np.setdiff1d(nodes[nodes <= known], stable), "unstable", "s", plotting.ORANGE),
        (nodes[nodes > known], "reached by no stimulus", "D", plotting.PURPLE),
        *(
            (np.intersect1d(destination, [end]), end_name(end), mark, plotting.INK)
            for end, mark in ((DEAD, "X"), (UNSETTLED, "P"))
        ),
    ):
        if len(members):
            size = min(110, 4500 / len(nodes)) if members[0] > DEAD else 140
            ax.scatter(places[members].real, places[members].imag, size, colour, marker=marker, label=name, zorder=3)
    font = min(10.0, 800 / len(nodes))
    for node, place in zip(nodes.tolist(), 1.045 * places[nodes], strict=True):
        flipped = place.real < 0
        slant = np.angle(-place if flipped else place, deg=True)
        side = "right" if flipped else "left"
        ax.text(
            place.real, place.imag, str(node), size=font, rotation=slant, rotation_mode="anchor", ha=side, va="center"
        )
    ax.set(xlim=(-1.17, 1.17), ylim=(-1.17, 1.17), aspect="equal")
    ax.legend(
        frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0.01), ncols=5, columnspacing=1, handletextpad=0.2
    )
    return ax


def _on_the_circle(regimes: NDArray[np.int64], transitions: Transitions) -> NDArray[np.int64]:
    """The regimes with the most arrows, in an order that keeps the arrows short."""
    source, destination, _ = transitions
    if not len(regimes):
        return regimes
    arrows = np.stack([source, destination])[:, (source != destination) & (destination > DEAD)]
    arrows = np.searchsorted(regimes, arrows)
    busiest = np.sort(np.argsort(-np.bincount(arrows.ravel(), minlength=len(regimes)), kind="stable")[:_MOST_NODES])
    graph = coo_array((np.ones(arrows.shape[1]), tuple(arrows)), (len(regimes),) * 2).tocsr()
    return np.asarray(regimes[busiest[reverse_cuthill_mckee(graph[busiest][:, busiest])[::-1]]])


def _arrows(
    ax: Axes, tails: NDArray[np.complex128], heads: NDArray[np.complex128], shares: NDArray[np.float64]
) -> None:
    if not len(tails):
        return
    # Curves bow inwards, and to one side so that the two directions stay apart. Those to the middle are straight.
    middles, chords, round_the_circle = (tails + heads) / 2, heads - tails, abs(heads) > 0.5
    bends = np.where(round_the_circle, middles * (0.75 - 0.3 * abs(chords)) + 0.06j * chords, middles)
    heads = heads + (bends - heads) / abs(bends - heads) * np.where(round_the_circle, 0.03, 0.06)
    t = np.linspace(0, 1, 24)[:, None]
    curves = ((1 - t) ** 2 * tails + 2 * t * (1 - t) * bends + t**2 * heads).T
    colours = np.where(round_the_circle, plotting.INK, "#AAAAAA").tolist()
    paths = list(np.stack([curves.real, curves.imag], axis=-1))
    ax.add_collection(LineCollection(paths, colors=colours, linewidths=(0.4 + 2.5 * shares).tolist(), alpha=0.6))
    tips = heads[:, None] + ((heads - bends) / abs(heads - bends))[:, None] * np.array(
        [0.005, -0.03 + 0.01j, -0.03 - 0.01j]
    )
    ax.add_collection(PolyCollection(list(np.stack([tips.real, tips.imag], axis=-1)), facecolors=colours))
