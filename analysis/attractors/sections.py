"""Two-dimensional views of the space of stimuli, as in Figure 9 of Vidybida 2011."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, groupby, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.analysis.attractors.domains import BLOCK
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.settled import UNSETTLED
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.stimuli import AllStimuli, ListedStimuli, Subsets

EMPTY = -2  # no stimulus of the sweep lies in this cell
MOST_SIDE = 256
_MOST_CELLS = 250_000  # of all the sections in an overview
_MOST_PAIRS = 300
_MOST_ANCHORS = 6
_SAMPLED_BITS = 5  # neurons to an axis, of a sample of subsets
_PROJECTED_VALUES = 2**24  # ticks of the stimuli that are projected


@dataclass(frozen=True, eq=False)
class CrossSection:
    """`regimes[y, x]` is where the stimulus ends that triggers the two neurons `axes` at `x_ticks[x]`, `y_ticks[y]`.

    The other neurons are triggered as in the stimulus `through`. Where that is None the view is a projection, and a
    cell holds the commonest end of the stimuli in it. An end is a regime's number, 0 for death, −1 for unsettled, or
    −2 for no stimulus.
    """

    axes: tuple[int, int]
    through: tuple[int, ...] | None
    x_ticks: NDArray[np.int64]
    y_ticks: NDArray[np.int64]
    regimes: NDArray[np.int64]
    dt: float
    names: tuple[str, ...] | None = field(default=None, kw_only=True)  # of all neurons

    @property
    def axis_titles(self) -> list[str]:
        return [f"t{neuron}: trigger of {self.name(neuron)} (ms)" for neuron in self.axes]

    def name(self, neuron: int) -> str:
        return self.names[neuron] if self.names else f"neuron {neuron}"

    @property
    def caption(self) -> str:
        if self.through is None:
            return "commonest end of the stimuli in each cell"
        held = []
        for tick, run in groupby(enumerate(self.through), lambda pair: None if pair[0] in self.axes else pair[1]):
            first, *others = (neuron for neuron, _ in run)
            if tick is not None:
                held.append(f"t{first}{f' to t{others[-1]}' if others else ''} = {tick * self.dt:.6g}")
        return f"{', '.join(held)} ms" if held else "all stimuli"


@dataclass(frozen=True, eq=False)
class SubsetSection(CrossSection):
    """Each axis counts through the subsets of some neurons, the first being the lowest bit. Its `dt` is 1."""

    @property
    def members(self) -> list[range]:
        """The neurons of each axis."""
        sides = zip(self.axes, (self.x_ticks, self.y_ticks), strict=True)
        return [range(first, first + len(counts).bit_length() - 1) for first, counts in sides]

    @property
    def axis_titles(self) -> list[str]:
        ends = [dict.fromkeys(self.name(j) for j in (*neurons[:1], *neurons[-1:])) for neurons in self.members]
        return [f"subset of {' to '.join(names) or 'no neuron'}, in binary" for names in ends]

    @property
    def caption(self) -> str:
        if self.through is None:
            return super().caption
        others = [j for j in range(len(self.through)) if all(j not in neurons for neurons in self.members)]
        firing = ", ".join(self.name(j) for j in others if self.through[j] == 0)
        return f"of the other neurons, {firing or 'none'} triggered" if others else "all subsets"


def cross_section(
    result: SweepResult, axes: Sequence[int] | None = None, through: Sequence[int] | None = None
) -> CrossSection:
    """The plane of two neurons' triggers, by default 1 and 2, through a stimulus, by default the middle one.

    A sample or a list of stimuli fills no plane, and is projected on it. A window of over 256 ticks is thinned.
    Of subsets, an axis has up to 8 neurons, from the one that `axes` names; `through` has 0 or −1 for each neuron.
    """
    stimuli = result.stimuli
    if isinstance(stimuli, Subsets):
        return _of_subsets(result, axes, through)
    pair = _pairs(result)[0] if axes is None else _ticks_or_neurons("axes", axes, 2, stimuli.neurons)
    if axes is not None and pair[0] == pair[1]:
        raise ValidationError("axes", f"expected two different neurons, got {pair[0]} twice")
    if not isinstance(stimuli, AllStimuli):
        if through is not None:
            raise ValidationError("through", f"needs a sweep of all stimuli; this one's are a {stimuli.kind} set")
        return _projections(result, [pair])[0]
    anchor = (
        _middle(stimuli) if through is None else _ticks_or_neurons("through", through, stimuli.neurons, stimuli.window)
    )
    checks.whole("through[0]", anchor[0], least=0, most=0)
    return _slices(result, stimuli, [(pair, anchor)])[0]


def cross_sections(result: SweepResult) -> list[CrossSection]:
    """A bounded overview: each pair of axes, through the middle, the synchronous stimulus and large domains."""
    stimuli, pairs = result.stimuli, _pairs(result)
    if isinstance(stimuli, Subsets):
        largest = sorted(result.regimes, key=lambda regime: -regime.domain_size)[: 0 if stimuli.sampled else 2]
        views = (
            _of_subsets(result, None, through) for through in [None, *(stimuli[r.first_stimulus] for r in largest)]
        )
        return list({view.caption: view for view in views}.values())
    room = max(1, _MOST_CELLS // min(stimuli.window, MOST_SIDE) ** 2)
    if not isinstance(stimuli, AllStimuli):
        return _projections(result, pairs[:room])
    largest = sorted(result.regimes, key=lambda regime: -regime.domain_size)[:_MOST_ANCHORS]
    anchors = [_middle(stimuli), *(tuple(stimuli[k].tolist()) for k in [0, *(r.first_stimulus for r in largest)])]
    planes = {
        (pair, tuple(0 if j in pair else tick for j, tick in enumerate(anchor))): None
        for anchor in list(dict.fromkeys(anchors))[:_MOST_ANCHORS]
        for pair in pairs
    }
    return _slices(result, stimuli, list(planes)[:room])


def _pairs(result: SweepResult) -> list[tuple[int, ...]]:
    """Neuron 0 is an axis only in a list, where its trigger can move, or where there is no other."""
    neurons = result.circuit.neurons
    free = [*range(1, neurons), *([0] if isinstance(result.stimuli, ListedStimuli) or neurons < 3 else [])]
    return list(islice(combinations(free, 2), _MOST_PAIRS)) or [(0, 0)]


def _middle(stimuli: AllStimuli) -> tuple[int, ...]:
    return (0, *[stimuli.window // 2] * (stimuli.neurons - 1))


def _ticks_or_neurons(name: str, values: Any, count: int, below: int, least: int = 0) -> tuple[int, ...]:
    if not hasattr(values, "__len__") or len(values) != count:
        raise ValidationError(name, f"expected {count} whole numbers, got {values!r}")
    return tuple(checks.whole(f"{name}[{k}]", value, least=least, most=below - 1) for k, value in enumerate(values))


def _grid(first: int, stop: int) -> NDArray[np.int64]:
    return np.arange(first, stop, -(-(stop - first) // MOST_SIDE))


def _slices(
    result: SweepResult, stimuli: AllStimuli, planes: Sequence[tuple[tuple[int, ...], tuple[int, ...]]]
) -> list[CrossSection]:
    sections = []
    for (x, y), anchor in planes:
        x_ticks, y_ticks = (_grid(0, stimuli.window if neuron else 1) for neuron in (x, y))
        triggers = np.tile(anchor, (len(y_ticks), len(x_ticks), 1))
        triggers[..., x], triggers[..., y] = np.meshgrid(x_ticks, y_ticks)
        sections.append(
            CrossSection(
                (x, y), anchor, x_ticks, y_ticks, stimuli.index(triggers), result.dt, names=result.circuit.names
            )
        )
    # The cells hold indices of stimuli so far. One look-up for all planes reads each block of the store once.
    ends = result.regime_of[np.concatenate([section.regimes.ravel() for section in sections])]
    for section in sections:
        section.regimes.flat[:], ends = ends[: section.regimes.size], ends[section.regimes.size :]
    return sections


def _projections(result: SweepResult, pairs: Sequence[tuple[int, ...]]) -> list[CrossSection]:
    """Of the first stimuli, if there are very many."""
    count = max(1, min(BLOCK, _PROJECTED_VALUES // max(len(pairs), result.circuit.neurons)))
    triggers, ends = result.stimuli[:count].T.copy(), result.regime_of[:count]
    sections = []
    for x, y in pairs:
        x_ticks, y_ticks = (_grid(int(triggers[j].min()), int(triggers[j].max()) + 1) for j in (x, y))
        columns, rows = (np.searchsorted(ticks, triggers[j], "right") - 1 for j, ticks in ((x, x_ticks), (y, y_ticks)))
        regimes = _commonest(ends, rows, columns, (len(y_ticks), len(x_ticks)))
        sections.append(CrossSection((x, y), None, x_ticks, y_ticks, regimes, result.dt, names=result.circuit.names))
    return sections


def _of_subsets(result: SweepResult, axes: Sequence[int] | None, through: Any) -> SubsetSection:
    stimuli, neurons = result.stimuli, result.circuit.neurons
    most = _SAMPLED_BITS if stimuli.sampled else MOST_SIDE.bit_length() - 1
    x, y = (0, min(most, -(-neurons // 2))) if axes is None else _ticks_or_neurons("axes", axes, 2, neurons)
    if x == y:
        raise ValidationError("axes", f"expected two different neurons, got {x} twice")
    x_bits, y_bits = (min(most, (other if other > first else neurons) - first) for first, other in ((x, y), (y, x)))
    xs, ys = np.arange(2**x_bits), np.arange(2**y_bits)
    if stimuli.sampled:
        if through is not None:
            raise ValidationError("through", "needs a sweep of all subsets; this one's are a sample")
        count = max(1, min(BLOCK, _PROJECTED_VALUES // neurons))
        fired = stimuli[:count] == 0
        columns, rows = (fired[:, j : j + bits] @ 2 ** np.arange(bits) for j, bits in ((x, x_bits), (y, y_bits)))
        anchor, ends = None, _commonest(result.regime_of[:count], rows, columns, (len(ys), len(xs)))
    else:
        anchor = (-1,) * neurons if through is None else _ticks_or_neurons("through", through, neurons, 1, least=-1)
        held = sum(1 << j for j, tick in enumerate(anchor) if tick == 0) & ~(xs[-1] << x | ys[-1] << y)
        ends = result.regime_of[(held | xs << x | ys[:, None] << y).ravel()].astype(np.int64).reshape(len(ys), len(xs))
    return SubsetSection((x, y), anchor, xs, ys, ends, 1.0, names=result.circuit.names)


def _commonest(
    ends: NDArray[Any], rows: NDArray[Any], columns: NDArray[Any], shape: tuple[int, int]
) -> NDArray[np.int64]:
    ends = ends.astype(np.int64) - UNSETTLED
    kinds = int(ends.max()) + 1
    keys, counts = np.unique((rows * shape[1] + columns) * kinds + ends, return_counts=True)
    keys = keys[np.argsort(-counts, kind="stable")]
    cells, commonest = np.unique(keys // kinds, return_index=True)
    regimes = np.full(shape, EMPTY)
    regimes.flat[cells] = keys[commonest] % kinds + UNSETTLED
    return regimes
