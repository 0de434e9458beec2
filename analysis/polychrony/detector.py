"""Finding the spike pattern that recurs in the responses to each stimulus (Kiselev 2014)."""

import math
from numbers import Real
from typing import Any

import numpy as np

from reverbnet.analysis.polychrony import kernels
from reverbnet.analysis.polychrony.groups import Group, Groups, Scorer
from reverbnet.analysis.polychrony.recording import Recording
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import milliseconds
from reverbnet.protocols.polychrony.result import PolychronyResult, Responses

SUPPORT = 0.45
ANY_SHIFT = 2**62
_PASSES = 5


def find_groups(
    trials: Any,
    labels: Any = None,
    *,
    support: float | None = None,
    bin_size: Any = None,
    max_shift: Any = None,
    realign: bool = False,
    workers: int | None = None,
) -> Groups:
    """Find a polychronous group for each stimulus, and score it on the same trials.

    A stimulus's responses are added up one by one, each at the time shift under which it best fits the sum so far.
    The group is the (neuron, bin) cells counted at least `support` times, or, for a support below 1, in that share of
    the stimulus's trials; the default is 0.45. `assess_groups` chooses the support and `bin_size` for a recording.

    `trials` is a stored run (its held-out presentations are left out), a Neo block, Elephant's Trials, or a list of
    segments or of lists of spike trains, with one train for each neuron in a fixed order. `labels` gives each trial's
    stimulus; the default is the segments' `stimulus` annotation, or else one stimulus for all. `bin_size` (1 ms by
    default) and `max_shift` (how far a response may be moved in the sum; no limit by default) are in ms, or
    quantities. With `realign`, each response is fitted again to the sum of all others, several times over, which
    finds fainter groups than the paper's single pass.

        groups = find_groups(block, labels=["left", "right", "left", ...], bin_size=2 * pq.ms)
        groups[0].size, groups[0].strength, groups[0].selectivity
    """
    recording = Recording.of(trials, labels, bin_size)
    kept = ~trials.held_out if isinstance(trials, PolychronyResult) else np.ones(len(recording.stimulus), bool)
    return detect(recording, kept, support, max_shift, workers, realign=realign)


def checked_support(support: Any, presentations: int, of: str = "presentations") -> int:
    """A count of presentations, from a count or from a share below 1."""
    if support is None or (isinstance(support, Real) and 0 < float(support) < 1):
        return max(1, math.ceil(presentations * float(support or SUPPORT) - 1e-9))
    if checks.whole("support", support) > presentations:
        raise ValidationError("support", f"expected at most the {presentations:,} {of}, got {support}")
    return int(support)


def detect(
    recording: Recording,
    kept: np.ndarray,
    support: float | None,
    max_shift: Any = None,
    workers: int | None = None,
    *,
    realign: bool = False,
) -> Groups:
    """The groups of the kept presentations, whose stimuli are the first few of the recording."""
    presentations = np.bincount(recording.stimulus[kept])
    labels = recording.labels[: len(presentations)]
    supports = [
        checked_support(support, int(count), f"presentations of stimulus {label!r}")
        for count, label in zip(presentations, labels.tolist(), strict=True)
    ]
    reach = ANY_SHIFT
    if max_shift is not None:
        longest = checks.non_negative("max_shift", milliseconds("max_shift", max_shift))
        reach = int(min(longest / recording.dt + 1e-6, ANY_SHIFT))

    def patterns(block: Responses) -> list[tuple[np.ndarray, np.ndarray, int]]:
        return [
            _pattern(block.where(block.stimulus == stimulus), recording.neurons, supports[stimulus], reach, realign)
            for stimulus in np.unique(block.stimulus)
        ]

    found = [pattern for block in recording.map(patterns, kept, workers) for pattern in block]
    scorer = Scorer([(neuron, tick) for neuron, tick, _ in found], recording.neurons)
    least = np.array([activity for _, _, activity in found])

    def under_others(block: Responses) -> np.ndarray:
        activity = scorer.activity(block)
        foreign = block.stimulus[:, None] != np.arange(len(found))
        return np.array(
            [
                part.sum(axis=0, dtype=float, where=foreign)
                for part in (activity < least, activity, np.square(activity, dtype=float))
            ]
        )

    others = presentations.sum() - presentations
    weaker, mean, mean_square = np.sum(list(recording.map(under_others, kept, workers)), axis=0) / np.maximum(others, 1)
    selectivity = np.where(others > 0, weaker, np.nan).tolist()
    groups = tuple(
        Group(label, neuron, tick * recording.dt, activity, share, recording.dt)
        for label, (neuron, tick, activity), share in zip(labels.tolist(), found, selectivity, strict=True)
    )
    return Groups(labels, recording.neurons, recording.dt, groups, scorer, mean, mean_square - mean**2)


def summed(responses: Responses, neurons: int, reach: int, realign: bool) -> np.ndarray:
    """Counts (neurons, ticks) of the responses, each at its best shift of at most `reach` ticks."""
    spikes = responses.neuron, responses.tick, responses.starts
    if not realign or not len(responses.tick):
        return kernels.aligned_counts(*spikes, neurons, reach)
    counts = np.zeros((neurons, responses.tick.max() + 1), np.int32)
    shifts = kernels.realigned_counts(*spikes, counts, reach, _PASSES)[np.diff(responses.starts) > 0][:500]
    # The ring is opened where the trials begin: at the median of their starts, measured by the group between them.
    weight = ((counts / counts.max()) ** 6).sum(axis=0)
    before = (np.cumsum(weight) - weight)[shifts] / weight.sum()
    apart = abs(before[:, None] - before)
    return np.roll(counts, -shifts[np.minimum(apart, 1 - apart).sum(axis=1).argmin()], axis=1)


def members(counts: np.ndarray, support: int) -> tuple[np.ndarray, np.ndarray]:
    """The neurons and ticks that reach the support, in the order of time from 0."""
    tick, neuron = np.nonzero(support <= counts.T)
    return neuron, tick - (tick[0] if len(tick) else 0)


def _pattern(
    responses: Responses, neurons: int, support: int, reach: int, realign: bool
) -> tuple[np.ndarray, np.ndarray, int]:
    """The members, and their least activity."""
    neuron, tick = members(summed(responses, neurons, reach, realign), support)
    return neuron, tick, int(Scorer([(neuron, tick)], neurons).activity(responses).min())
