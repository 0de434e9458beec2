"""The map of domains in a cross-section. The atlas draws it with the same colours and labels."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from numpy.typing import NDArray
from scipy import ndimage

from reverbnet.analysis import plotting
from reverbnet.analysis.attractors.sections import EMPTY, CrossSection
from reverbnet.analysis.attractors.transitions import end_name
from reverbnet.models.settled import DEAD, UNSETTLED

PALETTE = (*plotting.COLOURS, plotting.PALE, plotting.INK, "#FFFFFF")
DARK = (plotting.BLUE, plotting.VERMILION, plotting.GREEN)  # these take white lettering
_FIXED = {DEAD: len(PALETTE) - 3, UNSETTLED: len(PALETTE) - 2, EMPTY: len(PALETTE) - 1}
_LABELS_ACROSS = 26


class Label(NamedTuple):
    regime: int
    column: float
    row: float


def colouring(section: CrossSection) -> dict[int, int]:
    """An index of PALETTE for each end. Regimes outnumber colours, so those that touch are given different ones."""
    cells, neighbours = section.regimes, defaultdict(set)
    for one, other in ((cells[1:], cells[:-1]), (cells[:, 1:], cells[:, :-1])):
        for a, b in zip(one[one != other].tolist(), other[one != other].tolist(), strict=True):
            neighbours[a].add(b)
            neighbours[b].add(a)
    colours, uses = dict(_FIXED), [0] * len(plotting.COLOURS)
    for regime in sorted(np.unique(cells[cells > DEAD]).tolist(), key=lambda regime: -len(neighbours[regime])):
        taken = [colours.get(neighbour) for neighbour in neighbours[regime]]
        choices = ((regime + shift) % len(uses) for shift in range(len(uses)))
        colours[regime] = min(choices, key=lambda colour: (taken.count(colour), uses[colour]))
        uses[colours[regime]] += 1
    return colours


def labels(section: CrossSection) -> list[Label]:
    """The roomiest place in each patch that can hold its regime's number."""
    cells = section.regimes
    # On a grid of half cells, the places between two different ends are walls.
    fine = np.pad(cells.repeat(2, axis=0).repeat(2, axis=1), 1, constant_values=EMPTY)
    corner = fine[1:, 1:]
    inside = (corner > DEAD) & (corner == fine[:-1, 1:]) & (corner == fine[1:, :-1]) & (corner == fine[:-1, :-1])
    patches = ndimage.label(inside)[0].ravel()
    room = ndimage.distance_transform_edt(inside, sampling=1 / np.array(cells.shape)).ravel()
    roomy = np.flatnonzero(room >= 1 / _LABELS_ACROSS)
    members, places = patches[roomy], np.unravel_index(roomy, inside.shape)
    off_centre = sum(abs(k - np.bincount(members, k)[members] / np.bincount(members)[members]) for k in places)
    roomy = roomy[np.lexsort([off_centre, -room[roomy].round(6)])]
    rows, columns = np.unravel_index(roomy[np.unique(patches[roomy], return_index=True)[1]], inside.shape)
    return list(map(Label, corner[rows, columns].tolist(), (columns / 2).tolist(), (rows / 2).tolist()))


def plot_cross_section(section: CrossSection, ax: Axes | None = None) -> Axes:
    """Patches carry their regime's number where it fits. A colour only sets a domain off from its neighbours."""
    ax, cells, colours = plotting.axes(ax, (6.0, 6.0)), section.regimes, colouring(section)
    x, y = (_edges(ticks) * section.dt for ticks in (section.x_ticks, section.y_ticks))
    ends, places = np.unique(cells, return_inverse=True)
    image = np.array([to_rgb(PALETTE[colours[end]]) for end in ends.tolist()])[places.reshape(cells.shape)]
    ax.imshow(image, origin="lower", extent=(x[0], x[-1], y[0], y[-1]), aspect="auto", interpolation="nearest")
    rows, columns = np.nonzero(np.diff(cells, axis=1))
    upright = np.stack([x[columns + 1], y[rows], x[columns + 1], y[rows + 1]], axis=-1)
    rows, columns = np.nonzero(np.diff(cells, axis=0))
    level = np.stack([x[columns], y[rows + 1], x[columns + 1], y[rows + 1]], axis=-1)
    borders = list(np.concatenate([upright, level]).reshape(-1, 2, 2))
    ax.add_collection(LineCollection(borders, colors="white", linewidths=min(1.0, 40 / max(cells.shape))))
    for regime, column, row in labels(section):
        ink = "white" if PALETTE[colours[regime]] in DARK else "black"
        place = (x[0] + column * (x[1] - x[0]), y[0] + row * (y[1] - y[0]))
        ax.text(*place, str(regime), ha="center", va="center_baseline", fontsize="x-small", color=ink)
    if keys := [Patch(color=PALETTE[_FIXED[end]], label=end_name(end)) for end in (DEAD, UNSETTLED) if end in ends]:
        ax.legend(handles=keys, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1, borderaxespad=0)
    for axis, ticks in ((ax.xaxis, section.x_ticks), (ax.yaxis, section.y_ticks)):
        axis.set_ticks(ticks[:: max(1, 5 * -(-len(ticks) // 50) if len(ticks) > 10 else 1)] * section.dt)
    names = map(plotting.literal, section.axis_titles)
    return plotting.label(ax, next(names), next(names), f"Domains: {section.caption}")


def _edges(ticks: NDArray[np.int64]) -> NDArray[np.float64]:
    step = ticks[1] - ticks[0] if len(ticks) > 1 else 1
    return np.asarray(ticks[0] + step * (np.arange(len(ticks) + 1) - 0.5))
