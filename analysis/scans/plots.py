"""Figures of a scan of parameters: the regimes' shares along one, and a map of two."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from reverbnet.analysis import plotting
from reverbnet.analysis.scans import layout
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.scans.grid import Grid, Value, label, spelled
from reverbnet.protocols.scans.result import Point, ScanResult

QUANTITIES = {"regimes": "Regimes", "entropy_bits": "Entropy (bits)", "dead": "Stimuli that die (%)"}
_MOST_BANDS = 150


def plot_scan_shares(scan: ScanResult, at: Mapping[str, Value] | None = None, ax: Axes | None = None) -> Axes:
    """Each regime's share of the stimuli against the parameter, stacked, with the entropy over it.

    For a plane, `at` holds one of the two parameters at one of its values.
    """
    name, line = _line(scan, dict(at or {}))
    points, ax = [scan.points[point] for point in line], plotting.axes(ax, (9.0, 4.6))
    places = _places(scan, name, points, ax.xaxis)
    leading = layout.leading_tracks(scan)
    tracks = {track: band for band, track in enumerate(leading[:_MOST_BANDS])}
    shares = np.zeros((len(tracks) + 3, len(points)))
    for column, (index, point) in enumerate(zip(line, points, strict=True)):
        bands = [tracks.get(track, len(tracks)) for track in scan.following.track_of[index].tolist()]
        np.add.at(shares[:, column], np.array(bands, dtype=int), point.domain_sizes)
        shares[-2:, column] = point.unsettled, point.dead
        shares[:, column] *= 100 / point.stimuli
    colours = [layout.PALETTE[k] if k < len(layout.PALETTE) else layout.MINOR[k % 2] for k in range(len(tracks))]
    colours += [layout.MINOR[0], layout.UNSETTLED_COLOUR, layout.DEAD_COLOUR]
    x = np.repeat(layout.borders(places), 2)[1:-1]
    tops = np.repeat(np.cumsum(np.vstack([np.zeros(len(points)), shares]), axis=0), 2, axis=1)
    outlines = [np.column_stack([[*x, *x[::-1]], [*tops[k], *tops[k + 1][::-1]]]) for k in range(len(shares))]
    ax.add_collection(PolyCollection(outlines, facecolors=colours, linewidths=0))
    ax.set(xlim=(x.min(), x.max()), ylim=(0, 100))

    entropy = ax.twinx()
    (curve,) = entropy.plot(places, [point.entropy_bits for point in points], ".-", color=plotting.INK, label="entropy")
    entropy.set(ylabel=QUANTITIES["entropy_bits"], ylim=(0, 1.08 * max(1, *curve.get_ydata())))  # type: ignore[misc]
    entropy.spines["top"].set_visible(False)
    named = [(f"track {track}", [band]) for track, band in tracks.items() if band < len(layout.PALETTE)]
    named += [("other regimes", list(range(len(named), len(tracks) + 1))), ("unsettled", [-2]), ("dead", [-1])]
    keys = [Patch(color=colours[bands[0]], label=text) for text, bands in named if shares[bands].any()]
    ax.legend(handles=[curve, *keys[::-1]], loc="upper left", bbox_to_anchor=(1.09, 1), frameon=False, fontsize="small")
    title = scan.name + (f", {label(dict(at))}" if at else "")
    return plotting.label(ax, plotting.literal(name), "Share of the stimuli (%)", title)


def plot_scan_map(scan: ScanResult, quantity: str = "regimes", ax: Axes | None = None) -> Axes:
    """The "regimes", "entropy_bits" or "dead" of a scan of two parameters. Dots mark the edges that were refined."""
    checks.one_of("quantity", quantity, QUANTITIES)
    if len(_varied(scan)) != 2:
        raise ValidationError("scan", f"expected a scan of two parameters, got one {scan.subject}")
    (across, up), ax = scan.vary, plotting.axes(ax)
    points, rows = [point for point in scan.points if not point.refined], len(scan.vary[up])
    values = [100 * one.dead / one.stimuli if quantity == "dead" else getattr(one, quantity) for one in points]
    x, y = _places(scan, across, points[::rows], ax.xaxis), _places(scan, up, points[:rows], ax.yaxis)
    cells = np.reshape(values, (-1, rows)).T
    mesh = ax.pcolormesh(
        layout.borders(x), layout.borders(y), cells, cmap=plotting.SEQUENTIAL, vmin=0, vmax=max(*values, 1)
    )
    bar = ax.figure.colorbar(mesh, ax=ax, label=QUANTITIES[quantity])
    if quantity == "regimes":
        plotting.whole_ticks(bar.ax.yaxis)
    grid = Grid(scan.vary)
    dots = [
        [np.mean([_place(grid, name, scan.points[end]) for end in (edge.before, edge.after)]) for name in scan.vary]
        for edge in scan.edges
        if edge.parameter in scan.refine
    ]
    ax.scatter(
        [dot[0] for dot in dots], [dot[1] for dot in dots], s=12, color="white", edgecolors=plotting.INK, linewidths=0.5
    )
    return plotting.label(ax, plotting.literal(across), plotting.literal(up), scan.name)


def _varied(scan: ScanResult) -> list[str]:
    if not isinstance(scan, ScanResult) or not scan.vary:
        raise ValidationError("scan", f"expected a scan that varies a parameter, got {scan!r:.80}")
    return list(scan.vary)


def _line(scan: ScanResult, at: dict[str, Value]) -> tuple[str, list[int]]:
    free = [name for name in _varied(scan) if name not in at]
    if len(free) != 1 or not all(value in scan.vary.get(name, ()) for name, value in at.items()):
        expected = f"one of the values of {' or '.join(scan.vary)}, by name" if len(scan.vary) > 1 else "none"
        raise ValidationError("at", f"expected {expected}; got {at or None!r}")
    return free[0], [k for k, point in enumerate(scan.points) if at.items() <= (point.values or {}).items()]


def _places(scan: ScanResult, name: str, points: list[Point], axis: Any) -> list[float]:
    """Numbers in order stand at their values, and anything else in a row."""
    grid = Grid(scan.vary)
    places = [_place(grid, name, point) for point in points]
    if not grid.ordered(name):
        axis.set_ticks(places, [plotting.literal(spelled(value)) for value in scan.vary[name]])
    elif len(scan.vary[name]) <= 6:
        axis.set_ticks(scan.vary[name], list(map(spelled, scan.vary[name])))
    elif all(place % 1 == 0 for place in places):
        plotting.whole_ticks(axis)
    return places


def _place(grid: Grid, name: str, point: Point) -> float:
    value = (point.values or {})[name]
    return float(value) if grid.ordered(name) else grid.axes[name].index(value)
