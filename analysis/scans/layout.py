"""What the figures and the page of a scan agree on: which regimes get a colour, and where the neurons stand."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.circuit import Circuit
from reverbnet.protocols.scans.result import ScanResult

# Okabe and Ito's colours, and darker ones. They stand here, so that the page needs no Matplotlib.
PALETTE = (
    *("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442"),
    *("#003F62", "#753400", "#00573F", "#8F7000", "#70435C"),
)
MINOR = ("#A9B8C6", "#C3CED8")  # the other regimes, in turn
DEAD_COLOUR, UNSETTLED_COLOUR = "#EFEFEF", "#000000"


def leading_tracks(scan: ScanResult) -> list[int]:
    """All tracks, from the one with the most stimuli over the whole scan."""
    shares = np.concatenate([point.domain_sizes / point.stimuli for point in scan.points])
    totals = np.bincount(np.concatenate(scan.following.track_of), shares, minlength=1)[1:]
    return (np.argsort(-totals, kind="stable") + 1).tolist()


def borders(places: list[float]) -> list[float]:
    """Of the columns around these places, each reaching halfway to its neighbours."""
    if len(places) == 1:
        return [places[0] - 0.5, places[0] + 0.5]
    inner = [(one + other) / 2 for one, other in pairwise(places)]
    return [2 * places[0] - inner[0], *inner, 2 * places[-1] - inner[-1]]


def on_a_circle(neurons: int) -> NDArray[np.float64]:
    """(neurons, 2), clockwise from the top."""
    angles = 2 * np.pi * np.arange(neurons) / neurons
    return np.column_stack([np.sin(angles), np.cos(angles)])


def drawn_lines(scan: ScanResult, circuit: Circuit, most: int) -> list[tuple[int, int, bool, int | None]]:
    """(pre, post, whether it inhibits, the point that cuts it), the most important last."""
    weights: dict[tuple[int, int], float] = {}
    for pre, post, weight in zip(circuit.pre.tolist(), circuit.post.tolist(), circuit.weight.tolist(), strict=True):
        weights[pre, post] = weights.get((pre, post), 0) + weight
    cuts = {one.knocked_out: one.point for one in scan.ranking if isinstance(one.knocked_out, tuple)}
    pairs = list(cuts) or sorted(weights, key=lambda pair: -abs(weights[pair]))
    return [(*pair, weights[pair] < 0, cuts.get(pair)) for pair in pairs[:most][::-1]]
