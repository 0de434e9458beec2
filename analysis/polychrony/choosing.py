"""Choosing the detector's precision and support by cross-validation within the training trials."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reverbnet.analysis.polychrony.binning import MOST_CELLS
from reverbnet.analysis.polychrony.detector import ANY_SHIFT, checked_support, members, summed
from reverbnet.analysis.polychrony.groups import Scorer
from reverbnet.analysis.polychrony.raster import Raster
from reverbnet.analysis.polychrony.surrogates import shifted
from reverbnet.models.errors import ValidationError

PRECISIONS = (1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0, 30.0, 50.0)  # ms
SUPPORTS = (0.8, 0.6, 0.45, 0.3, 0.2, 0.12)
FOLDS = 3
_LEAST_BINS = 5  # in fewer, a group is a set of counts
_MOST_ALIGNING = 5 * 10**9  # spikes × bins: about a minute in all
_MOST_TRIED = 150  # trials of a fold on which a setting is scored, or three of each stimulus
_AS_GOOD = 0.9


class Setting(NamedTuple):
    """`support` is a share of a stimulus's trials. Trials are added up as they are if `locked`, or else realigned."""

    precision: float
    support: float
    locked: bool


class Tried(NamedTuple):
    """`separation` is how far a group stands out in its own stimulus's trials, in standard deviations."""

    setting: Setting
    accuracy: float
    separation: float


def precisions_for(raster: Raster, asked: Sequence[float] | None) -> list[float]:
    """Those that are worth trying and can be tried in reasonable time."""

    def is_feasible(size: float) -> bool:
        bins = raster.duration / size + 1
        return bins * len(raster.time) <= _MOST_ALIGNING and bins * raster.neurons * len(raster.labels) <= MOST_CELLS

    fine = [size for size in PRECISIONS if size * _LEAST_BINS <= raster.duration] or [raster.duration / _LEAST_BINS]
    sizes = [size for size in asked or fine if is_feasible(size)]
    if not sizes or len(sizes) < len(asked or ()):
        raise ValidationError(
            "precision" if asked else "trials",
            f"{len(raster.time):,} spikes in trials of {raster.duration:,.6g} ms are too many for bins of "
            f"{min(asked) if asked else max(fine):g} ms; choose a window, or a coarser precision",
        )
    return sizes


def tried_settings(
    training: Raster, precisions: Sequence[float], supports: Sequence[float], seed: int, threads: int
) -> list[Tried]:
    ranks = training.ranks(np.random.default_rng(seed))
    most = FOLDS * max(3, _MOST_TRIED // len(training.labels))
    splits = [
        (
            training.where(ranks % FOLDS != fold),
            _with_rivals(training.where((ranks % FOLDS == fold) & (ranks < most)), seed),
        )
        for fold in range(FOLDS)
    ]

    def tried(precision: float) -> list[Tried]:
        scores: dict[Setting, list[tuple[float, float]]] = {}
        for known, fresh in splits:
            for setting, activity in _activities(known, fresh, precision, supports):
                scores.setdefault(setting, []).append(_scored(activity, fresh.stimulus))
        return [Tried(one, *np.mean(folds, axis=0).tolist()) for one, folds in scores.items() if len(folds) == FOLDS]

    with ThreadPoolExecutor(threads) as executor:
        return [one for part in executor.map(tried, precisions) for one in part]


def best(tried: Sequence[Tried], trials: int) -> Setting:
    """Of the settings that are about the most accurate and whose groups stand out about the most, the strictest."""
    top = max(one.accuracy for one in tried)
    error = np.sqrt(max(top * (1 - top), 1 / trials) / trials)
    accurate = [one for one in tried if one.accuracy >= top - error]
    widest = max(one.separation for one in accurate)
    good = [one for one in accurate if one.separation >= min(widest, _AS_GOOD * widest)]
    return min(good, key=lambda one: (-one.setting.support, one.setting.precision, -one.separation)).setting


def _with_rivals(fresh: Raster, seed: int) -> Raster:
    """A single stimulus is told from its own surrogates."""
    if len(fresh.labels) > 1:
        return fresh
    rival = shifted(fresh, fresh.duration / 2, 1, seed)[0]
    return replace(
        fresh,
        trial=np.concatenate([fresh.trial, fresh.trial + len(fresh)]),
        neuron=np.tile(fresh.neuron, 2),
        time=np.concatenate([fresh.time, rival.time]),
        stimulus=np.repeat([0, 1], len(fresh)),
    )


def _activities(
    known: Raster, fresh: Raster, precision: float, supports: Sequence[float]
) -> Iterator[tuple[Setting, np.ndarray]]:
    """Responses are added up once, for all supports."""
    responses, tested = known.responses(precision), fresh.responses(precision)
    own = [responses.where(responses.stimulus == stimulus) for stimulus in range(len(known.labels))]
    for locked in (True, False):
        reach = 0 if locked else ANY_SHIFT
        sums = [summed(one, known.neurons, reach, realign=not locked) for one in own]
        for place, support in enumerate(supports):
            groups = [
                members(counts, checked_support(support, len(one))) for counts, one in zip(sums, own, strict=True)
            ]
            # Groups that are larger than a response are mostly background, and slow to score.
            if place and np.mean([len(neuron) for neuron, _ in groups]) > 2 * len(responses.neuron) / len(responses):
                break
            yield Setting(precision, support, locked), Scorer(groups, known.neurons).activity(tested)


def _scored(activity: np.ndarray, stimulus: np.ndarray) -> tuple[float, float]:
    is_own = stimulus[:, None] == np.arange(activity.shape[1])
    evidence = (activity - activity.mean(axis=0, where=~is_own)) / np.sqrt(activity.var(axis=0, where=~is_own) + 1)
    separation = evidence.mean(axis=0, where=is_own)
    if activity.shape[1] == 1:
        return 0.0, float(separation[0])
    winners = evidence == evidence.max(axis=1, keepdims=True)
    # The logarithm keeps one splendid group from making up for many poor ones.
    return float(np.mean(winners[is_own] / winners.sum(axis=1))), float(np.sinh(np.arcsinh(separation).mean()))
