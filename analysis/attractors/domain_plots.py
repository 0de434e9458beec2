"""Figures of a sweep's regimes and domains."""

from collections.abc import Sequence
from itertools import cycle, groupby

import numpy as np
from matplotlib.axes import Axes

from reverbnet.analysis import plotting
from reverbnet.analysis.attractors.domains import PeriodGroup, Relaxation, SizeHistogram
from reverbnet.analysis.attractors.information import SizePoint
from reverbnet.analysis.attractors.pieces import Pieces
from reverbnet.analysis.attractors.shares import DomainShares
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.sweeps.result import Regime, SweepResult

NO_REGIME = "no stimulus reaches a periodic regime"
_MOST_BARS = 400
_MOST_NAMES = 30
_CURVES = {
    "regimes": "periodic regimes",
    "input_bits": "input entropy (bits)",
    "regime_bits": "regime entropy (bits)",
    "degree": "degree of condensation",
}


def plot_raster(result: SweepResult, regime: int, periods: int = 2, ax: Axes | None = None) -> Axes:
    """The spikes of the regime with this number, with a line where each period ends."""
    (shown,), ax = _numbered(result, [regime]), plotting.axes(ax)
    starts = shown.period * np.arange(checks.whole("periods", periods))
    times = (starts[:, None] + shown.spike_ticks * result.dt).ravel()
    neurons = np.tile(shown.spike_neurons, periods)
    ax.vlines(
        starts + shown.period, -0.5, result.circuit.neurons - 0.5, color=plotting.GREY, linestyle=":", linewidth=1
    )
    ax.vlines(times, neurons - 0.4, neurons + 0.4, color=plotting.BLUE)
    ax.update_datalim([(0, 0)])
    ax.set_ylim(-0.5, result.circuit.neurons - 0.5)
    plotting.whole_ticks(ax.yaxis)
    name_neurons(ax, result.circuit.names)
    title = f"Regime {shown.number}: period {shown.period:g} ms, domain of {shown.domain_size:,}"
    return plotting.label(ax, "time (ms)", "neuron", title)


def name_neurons(ax: Axes, names: Sequence[str] | None) -> None:
    """On the upright axis, as many as there is room for."""
    if names:
        shown = range(0, len(names), -(-len(names) // _MOST_NAMES))
        labels = [plotting.literal(names[j] if len(names[j]) <= 24 else names[j][:23] + "…") for j in shown]
        ax.set_yticks(shown, labels, fontsize="medium" if len(shown) <= 14 else "x-small")


def plot_rasters(result: SweepResult, regimes: Sequence[int], ax: Axes | None = None) -> Axes:
    """One period of each of these regimes, in a band of its own with neuron 0 at the bottom."""
    shown, ax = _numbered(result, regimes), plotting.axes(ax, (4.5, 1 + 0.6 * max(len(regimes), 2)))
    if not shown:
        return plotting.nothing(ax, NO_REGIME)
    height = 0.86 / result.circuit.neurons
    times = np.concatenate([regime.spike_ticks for regime in shown]) * result.dt
    feet = np.concatenate([band + 0.43 - height * regime.spike_neurons for band, regime in enumerate(shown)])
    bands = np.arange(len(shown))
    ax.barh(bands, [regime.period for regime in shown], 0.9, -result.dt / 2, color="#EEEEEE")
    ax.vlines(times, feet - height, feet, color=plotting.BLUE, linewidth=2)
    ax.set_yticks(bands, [str(regime.number) for regime in shown])
    ax.set(ylim=(len(shown) - 0.5, -0.5), xlim=np.array([-0.03, 1.01]) * max(regime.period for regime in shown))
    return plotting.label(
        ax, "time in one period (ms)", "regime; its neurons from the bottom up" + _first_and_last(result)
    )


def plot_domain_sizes(histogram: SizeHistogram, ax: Axes | None = None) -> Axes:
    """How many regimes have a domain of each size, from `domain_size_histogram`."""
    ax = plotting.label(plotting.axes(ax), "domain size (stimuli)", "regimes", "Sizes of the domains")
    if not histogram.counts.any():
        return plotting.nothing(ax, NO_REGIME)
    ax.stairs(histogram.counts, histogram.edges, fill=True, color=plotting.BLUE)
    if histogram.edges[0]:
        ax.set(
            xscale="log",
            xlim=10 ** np.array([np.floor(np.log10(histogram.edges[0])), np.ceil(np.log10(histogram.edges[-1]))]),
        )
    plotting.whole_ticks(ax.yaxis)
    return ax


def plot_relaxation_times(relaxation: Relaxation, ax: Axes | None = None) -> Axes:
    """How long the stimuli take to reach a regime or to die, from `relaxation_times`."""
    ax = plotting.label(plotting.axes(ax), "time from the last trigger (ms)", "stimuli", "Relaxation times")
    if not (relaxation.to_cycle.any() or relaxation.to_death.any()):
        return plotting.nothing(ax, "no stimulus settled")
    ticks = len(relaxation.to_cycle)
    width = -(-ticks // _MOST_BARS)
    edges = np.arange(0, ticks + width, width)
    for counts, name, colour, filled in (
        (relaxation.to_cycle, "to a periodic regime", plotting.BLUE, True),
        (relaxation.to_death, "to death", plotting.ORANGE, False),
    ):
        if counts.any():
            binned = np.add.reduceat(counts, edges[:-1])
            ax.stairs(binned, (edges - 0.5) * relaxation.dt, label=name, color=colour, fill=filled)
    plotting.whole_ticks(ax.yaxis)
    ax.legend(frameon=False)
    return ax


def plot_period_groups(groups: Sequence[PeriodGroup], ax: Axes | None = None) -> Axes:
    """How many regimes have each period, marked by how often their busiest neuron fires in it."""
    ax = plotting.label(plotting.axes(ax), "period (ms)", "regimes", "Periods, and spikes per period")
    if not groups:
        return plotting.nothing(ax, NO_REGIME)
    periods, _, fewest, most, regimes = np.array(groups).T
    firsts = np.unique(most)[: len(plotting.MARKERS) - 1]  # the last mark takes all higher counts
    for first, marker, colour in zip(firsts, plotting.MARKERS, plotting.COLOURS, strict=False):
        members = most >= first if first == firsts[-1] else most == first
        distinct, places = np.unique(periods[members], return_inverse=True)
        counts, name = (
            np.bincount(places, regimes[members]),
            f"{first:,.0f}{' or more' * int(most[members].max() > first)}",
        )
        ax.vlines(distinct, 0, counts, color=colour, linewidth=1)
        ax.plot(distinct, counts, marker, color=colour, label=name)
    title = f"spikes of {'each' if np.array_equal(fewest, most) else 'the busiest'}\nneuron"
    ax.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_ylim(bottom=0)
    if periods.max() > 30 * periods.min():
        ax.set_xscale("log")
    else:
        ax.set_xlim(0, 1.08 * periods.max())
    plotting.whole_ticks(ax.yaxis)
    return ax


def plot_pieces(pieces: Pieces, ax: Axes | None = None) -> Axes:
    """Each domain's count of connected pieces against its size, from `domain_pieces`."""
    ax = plotting.label(plotting.axes(ax), "domain size (stimuli)", "connected pieces", "Pieces of each domain")
    if not pieces.sizes.any():
        return plotting.nothing(ax, "no stimulus settled")
    for part, name, marker, colour in (
        (slice(1, None), "periodic regime", "o", plotting.BLUE),
        (slice(1), "dead", "s", plotting.ORANGE),
    ):
        if pieces.sizes[part].any():
            ax.loglog(pieces.sizes[part], pieces.counts[part], marker, color=colour, markersize=4, label=name)
    ax.set(xlim=(0.7, max(12, 1.5 * pieces.sizes.max())), ylim=(0.8, max(12, 1.5 * pieces.counts.max())))
    ax.legend(frameon=False, loc="upper left")
    return ax


def plot_shares(shares: DomainShares, ax: Axes | None = None) -> Axes:
    """The regimes' shares from the largest down, with their confidence intervals and the share not yet seen."""
    ax = plotting.label(plotting.axes(ax), "regime, by rank", "share of all stimuli (%)", "Shares of the domains")
    if not shares.regimes:
        return plotting.nothing(ax, NO_REGIME)
    estimates, low, high = 100 * np.array(sorted(shares.regimes, reverse=True)).T
    ranks = np.arange(1, len(estimates) + 1)
    ax.semilogy(ranks, estimates, "o", markersize=3, color=plotting.BLUE, label="estimate")
    if (low < high).any():
        edges, name = np.append(ranks, len(ranks) + 1) - 0.5, f"{100 * shares.confidence:g} % interval"
        ax.stairs(high, edges, baseline=low, fill=True, color=plotting.SKY, alpha=0.5, label=name)
        if shares.unseen.estimate:
            ax.axhline(
                100 * shares.unseen.estimate, color=plotting.VERMILION, linestyle="--", label="all unseen regimes"
            )
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(0, -0.15), ncols=3)
    plotting.whole_ticks(ax.xaxis)
    return ax


def plot_size_curves(points: Sequence[SizePoint], quantity: str = "regimes", ax: Axes | None = None) -> Axes:
    """One of "regimes", "input_bits", "regime_bits" and "degree", against ring radius or else longest delay."""
    name, rings = _CURVES[checks.one_of("quantity", quantity, _CURVES)], all(point.radius for point in points)
    ax = plotting.label(plotting.axes(ax), "radius of the ring (mm)" if rings else "longest delay (ms)", name)
    if not any(np.isfinite(getattr(point, quantity)) for point in points):
        return plotting.nothing(ax, "no finite value")
    styles = cycle(zip(plotting.MARKERS, plotting.COLOURS, strict=True))
    for (series, members), (marker, colour) in zip(groupby(points, lambda point: point.series), styles, strict=False):
        curve = sorted((point.radius if rings else point.longest_delay, getattr(point, quantity)) for point in members)
        ax.plot(*np.array(curve).T, marker=marker, color=colour, markersize=4, label=series)
    if quantity == "degree":
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
        plotting.whole_ticks(ax.yaxis)
    ax.legend(frameon=False)
    return ax


def _first_and_last(result: SweepResult) -> str:
    names = result.circuit.names
    return plotting.literal(f", {names[0][:20]} to {names[-1][:20]}") if names else ""


def _numbered(result: SweepResult, numbers: Sequence[int]) -> list[Regime]:
    if len(numbers) and not result.regimes:
        raise ValidationError("regime", f"there is no regime {numbers[0]}: {NO_REGIME}")
    return [result.regimes[checks.whole("regime", number, most=len(result.regimes)) - 1] for number in numbers]
