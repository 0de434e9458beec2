"""Trials that are like the real ones but for the timing of their spikes, and the test against them."""

import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import neo
import numpy as np
import quantities as pq
from scipy.ndimage import gaussian_filter1d

from reverbnet.analysis.polychrony.raster import Raster

with warnings.catch_warnings():  # Elephant changes the warning filters as it loads
    from elephant.spike_train_surrogates import surrogates

RECOMBINATIONS = 9999
_RATE_LEVELS = 4
_TRAINS_AT_ONCE = 500  # Elephant searches all spikes of a call for each of its trains


def shifted(raster: Raster, width: float, count: int, seed: int) -> list[Raster]:
    """Elephant's trial shifting: each train of each trial is moved as a whole, by up to `width` ms, round the trial.

    That keeps counts, bursts, refractory periods and slow changes of rate, and removes the delays between neurons.
    """
    train = np.cumsum(np.diff(raster.trial * raster.neurons + raster.neuron, prepend=-1) > 0) - 1
    # The trains are laid end to end, with a margin against rounding.
    margin = 1e-4
    length = raster.duration + 2 * margin
    times = np.empty((count, len(train)))
    edges = np.searchsorted(train, range(0, train.max(initial=-1) + 1 + _TRAINS_AT_ONCE, _TRAINS_AT_ONCE))
    with _seeded(seed):
        for part in (slice(*pair) for pair in pairwise(edges)):
            starts = train[part] % _TRAINS_AT_ONCE * 2 * length
            joined = neo.SpikeTrain(starts + raster.time[part] + margin, units="ms", t_stop=starts[-1] + 3 * length)
            span = {"trial_length": length * pq.ms, "trial_separation": length * pq.ms}
            made = surrogates(joined, count, "trial_shifting", dt=width * pq.ms, **span)
            times[:, part] = [one.magnitude - starts - margin for one in made]
    return [replace(raster, time=np.clip(time, 0, raster.duration)) for time in times]


def exchanged(raster: Raster, known: Raster, smoothing: float, count: int, seed: int) -> list[Raster]:
    """Each neuron's spike times are dealt out anew among the trials, whatever their stimuli.

    That keeps counts and each neuron's mean time course, and removes all that timing says of the stimulus. A spike
    stays at times at which the `known` trials' population fires about as fast, or else a response of rates on top of a
    steady background would pass for timing.
    """
    step = smoothing / 4
    rate = gaussian_filter1d(np.bincount(known.ticks(step), minlength=known.bins(step)).astype(float), 2)
    at_spike = rate[raster.ticks(step)]
    bounds = np.quantile(at_spike, np.arange(1, _RATE_LEVELS) / _RATE_LEVELS) if len(at_spike) else []
    pool = raster.neuron * _RATE_LEVELS + np.searchsorted(bounds, at_spike)
    generator, places, made = np.random.default_rng(seed), np.argsort(pool, kind="stable"), []
    for _ in range(count):
        time = np.empty(len(pool))
        time[places] = raster.time[np.argsort(pool + generator.random(len(pool)) / 2)]
        made.append(replace(raster, time=time))
    return made


def p_value(scores: np.ndarray, generator: np.random.Generator) -> float:
    """How often the total of some trials is as high, when any of its surrogates may stand in for each.

    `scores` is (1 + surrogates, trials), the real trials first. A few surrogates of each trial give many of the whole.
    """
    totals = np.zeros(RECOMBINATIONS)
    for trial in (scores - scores[0]).T:
        totals += generator.choice(trial, RECOMBINATIONS)
    return (1 + int((totals >= -1e-9).sum())) / (1 + RECOMBINATIONS)


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's correction for testing them all."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1))
    return np.minimum(corrected, 1)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Elephant draws from Python's global generator, which is the user's to keep."""
    state = random.getstate()
    try:
        random.seed(seed)
        yield
    finally:
        random.setstate(state)
