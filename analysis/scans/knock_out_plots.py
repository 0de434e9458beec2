"""Figures of a scan of knock-outs."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Circle, FancyArrowPatch

from reverbnet.analysis import plotting
from reverbnet.analysis.scans import layout
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.scans.result import Point, ScanResult

SCALE = ListedColormap(colormaps["YlOrBr"](np.linspace(0.2, 1, 64)))
_CHANGED = "Stimuli whose fate changes (%)"
_MOST_LINES, _MOST_NAMES, _MOST_BARS = 300, 64, 24


def plot_importance(scan: ScanResult, ax: Axes | None = None) -> Axes:
    """The wiring, with each neuron or line the darker, the more stimuli end otherwise without it.

    An inhibitory line is dashed. Of a large network, only the 300 most important or strongest lines are drawn.
    """
    circuit, ax = _intact(scan).sweep.circuit, plotting.axes(ax, (6.4, 5.6))
    changed = {one.point: 100 * one.changed for one in scan.ranking}
    scale = Normalize(
        least if (least := min(changed.values())) < max(changed.values()) else 0, max(changed.values()) or 100
    )
    places, radius = layout.on_a_circle(circuit.neurons), min(0.085, 2.4 / circuit.neurons)
    for pre, post, inhibits, point in layout.drawn_lines(scan, circuit, _MOST_LINES):
        level = 0.0 if point is None else float(scale(changed[point]))
        look: dict[str, Any] = {"color": "#BBBBBB" if point is None else SCALE(level), "linewidth": 0.7 + 2.3 * level}
        look["linestyle"] = "--" if inhibits else "-"
        if pre == post:
            ax.add_patch(Circle(places[pre] * (1 + radius), 0.8 * radius, fill=False, **look))
            continue
        gap = (places[post] - places[pre]) * min(1.2 * radius / np.linalg.norm(places[post] - places[pre]), 0.4)
        arrow: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 10, "connectionstyle": "arc3,rad=0.1"}
        ax.add_patch(FancyArrowPatch(places[pre] + gap, places[post] - gap, shrinkA=0, shrinkB=0, **arrow, **look))
    for neuron, place in enumerate(places):
        colour = SCALE(scale(changed[neuron])) if scan.knock_out == "neurons" else "white"
        ax.add_patch(Circle(place, radius, facecolor=colour, edgecolor=plotting.INK, linewidth=0.6, zorder=3))
        if circuit.neurons <= _MOST_NAMES:
            side = "center" if abs(place[0]) < 0.2 else "left" if place[0] > 0 else "right"
            text = _short(circuit.names[neuron], 12) if circuit.names else str(neuron)
            x, y = place * (1.06 + 1.8 * radius)
            ax.text(x, y, text, ha=side, va="center", fontsize="small")
    ax.set(xlim=(-1.55, 1.55), ylim=(-1.35, 1.35), aspect="equal")
    ax.set_axis_off()
    ax.figure.colorbar(ScalarMappable(scale, SCALE), ax=ax, label=_CHANGED, shrink=0.7)
    return plotting.label(ax, "", "", scan.name)


def plot_ranking(scan: ScanResult, ax: Axes | None = None) -> Axes:
    """The knock-outs that change the fate of most stimuli, and how many of those stimuli then die."""
    _intact(scan)
    first, ax = scan.ranking[:_MOST_BARS], plotting.axes(ax, (6.4, 5.6))
    killed, changed = (np.array([100 * getattr(one, name) for one in first]) for name in ("killed", "changed"))
    ax.barh(range(len(first)), killed, color=plotting.GREY, label="die")
    ax.barh(range(len(first)), changed - killed, left=killed, color=plotting.BLUE, label="end elsewhere")
    ax.set_yticks(range(len(first)), [_short(one.label, 28) for one in first], fontsize="small")
    ax.set(xlim=(0, 1.05 * changed.max() or 100), ylim=(len(first) - 0.4, -0.6))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")
    return plotting.label(ax, _CHANGED, f"The first {len(first)} of {len(scan):,}" * (len(first) < len(scan)))


def _intact(scan: ScanResult) -> Point:
    if not isinstance(scan, ScanResult) or scan.intact is None:
        raise ValidationError("scan", f"expected a scan of knock-outs, got {scan!r:.80}")
    return scan.intact


def _short(text: str, letters: int) -> str:
    return plotting.literal(text if len(text) <= letters else text[: letters - 1] + "…")
