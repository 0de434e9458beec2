"""The connected pieces of each domain.

Two stimuli touch if they differ by one tick in one neuron's trigger, and two subsets if they differ by one neuron.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.analysis.attractors.domains import BLOCK
from reverbnet.models.errors import ValidationError
from reverbnet.models.jit import cached_njit
from reverbnet.models.settled import UNSETTLED
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.stimuli import AllStimuli, Subsets

MOST_LAYER = 2**26  # stimuli that share the last neuron's tick; two such layers are held in memory
MOST_SUBSET_NEURONS = 24


@dataclass(frozen=True, eq=False)
class Pieces:
    """Indexed by the regime's number, so element 0 is for the stimuli that die."""

    sizes: NDArray[np.int64]  # of the domains
    counts: NDArray[np.int64]
    largest: NDArray[np.int64]  # stimuli in the largest piece


def domain_pieces(result: SweepResult) -> Pieces:
    """Of a sweep of all stimuli, which is streamed, or of a list, in which only listed stimuli touch."""
    if problem := obstacle(result):
        raise ValidationError("result", problem)
    sizes = np.array([result.dead, *(regime.domain_size for regime in result.regimes)], dtype=np.int64)
    tally = np.zeros((len(sizes) - UNSETTLED, 2), dtype=np.int64)
    (_of_grid if result.stimuli.choices else _of_list)(result, tally)
    return Pieces(sizes, *tally[-UNSETTLED:].T)


def obstacle(result: SweepResult) -> str | None:
    """Why this sweep's pieces cannot be counted."""
    stimuli = result.stimuli
    if stimuli.sampled:
        return "connected pieces need every stimulus, and this sweep is a sample"
    if isinstance(stimuli, AllStimuli) and len(stimuli) // stimuli.window > MOST_LAYER:
        return f"connected pieces are counted for at most {MOST_LAYER:,} stimuli to each tick of the last neuron"
    if isinstance(stimuli, Subsets) and stimuli.neurons > MOST_SUBSET_NEURONS:
        return f"connected pieces are counted for the subsets of at most {MOST_SUBSET_NEURONS} neurons"
    return None


def _of_grid(result: SweepResult, tally: NDArray[np.int64]) -> None:
    """Hoshen and Kopelman's labelling, which keeps only the layer before the ones that it reads."""
    total, subsets = len(result.stimuli), isinstance(result.stimuli, Subsets)
    window, axes = (2, result.circuit.neurons) if subsets else (result.stimuli.window, result.circuit.neurons - 1)
    layer = max(1, total // window)
    step = min(total, layer * max(1, BLOCK // layer))
    strides = window ** np.arange(max(1, axes), dtype=np.int64)
    ends = np.full(layer + step, UNSETTLED, dtype=np.int16 if len(tally) < 2**15 else np.int32)
    links = np.full(layer + step, -1, dtype=np.int32 if total < 2**31 else np.int64)
    for start in range(0, total, step):
        stop = layer + min(step, total - start)
        for low in range(layer, stop, BLOCK):
            high = min(low + BLOCK, stop)
            ends[low:high] = result.regime_of[start + low - layer : start + high - layer]
        _label(ends[:stop], links[:stop], layer, strides, window)
        _retire(ends[:stop], links[:stop], stop - layer if start + step < total else stop, tally)


def _of_list(result: SweepResult, tally: NDArray[np.int64]) -> None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows, ends = result.stimuli[:], result.regime_of[:].astype(np.int64)
    distinct, firsts, repeats = np.unique(_keys(rows), return_index=True, return_counts=True)
    rows, ends, touching = rows[firsts], ends[firsts], []
    for neuron in range(rows.shape[1]):
        rows[:, neuron] += 1
        later = np.searchsorted(distinct, _keys(rows)) % len(rows)
        # No trigger, −1, is not next to tick 0.
        touches = (distinct[later] == _keys(rows)) & (ends[later] == ends) & (rows[:, neuron] > 0)
        rows[:, neuron] -= 1
        touching.append(np.stack([np.flatnonzero(touches), later[touches]]))
    pairs = np.concatenate(touching, axis=1)
    piece = connected_components(coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(rows),) * 2), False)[1]
    owner = ends[np.unique(piece, return_index=True)[1]] - UNSETTLED
    np.add.at(tally[:, 0], owner, 1)
    np.maximum.at(tally[:, 1], owner, np.bincount(piece, repeats).astype(np.int64))


def _keys(rows: NDArray[Any]) -> NDArray[np.void]:
    return np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()


# A piece is a tree of links to later stimuli. Its root, its latest stimulus, holds minus the piece's size.


@cached_njit
def _label(ends: NDArray[Any], links: NDArray[Any], layer: int, strides: NDArray[np.int64], window: int) -> None:
    ticks = np.zeros(len(strides), dtype=np.int64)  # of all neurons but the last
    for cell in range(layer, len(ends)):
        links[cell], end = -1, ends[cell]
        continues = ticks[0] > 0 and ends[cell - 1] == end
        for axis in range(len(strides)):
            other = cell - strides[axis]
            if end == UNSETTLED or (axis < len(strides) - 1 and ticks[axis] == 0) or ends[other] != end:
                continue
            if axis and continues and ends[other - 1] == end:  # already joined round the square
                continue
            while links[other] >= 0:
                above = links[other]
                links[other], other = cell, above
            if other != cell:
                links[cell] += links[other]
                links[other] = cell
        for axis in range(len(strides) - 1):
            ticks[axis] += 1
            if ticks[axis] < window:
                break
            ticks[axis] = 0


@cached_njit
def _retire(ends: NDArray[Any], links: NDArray[Any], count: int, tally: NDArray[np.int64]) -> None:
    """Tally the pieces that end within the first stimuli, and move the other stimuli to the front."""
    for cell in range(count):
        if links[cell] < 0:
            row = ends[cell] - UNSETTLED
            tally[row, 0] += 1
            tally[row, 1] = max(tally[row, 1], -links[cell])
    for cell in range(count, len(ends)):
        ends[cell - count] = ends[cell]
        links[cell - count] = links[cell] - (count if links[cell] >= 0 else 0)
