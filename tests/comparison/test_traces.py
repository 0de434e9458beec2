"""Timing against integration, on traces of a plain leaky cell in which one convention or one method is changed."""

import numpy as np
import pytest

from reverbnet.analysis.comparison import traces
from reverbnet.analysis.comparison.divergence import Divergence
from reverbnet.analysis.comparison.observation import Trace

DT = 0.1


def stepped(seed, *, euler=False, deaf=20, delay=0, dated=0, jumps=False, lost=None, head_start=0.0):
    arriving = np.roll(np.random.default_rng(seed).poisson(0.03, 6000) * (np.arange(6000) != lost), delay)
    decay = 1 - DT / 20 if euler else np.exp(-DT / 20)
    v, current, free, values, spikes = 0.0, 0.0, 0, [0.0], []
    for tick in range(1, 6000):
        if tick > free:
            v = 14 + current + (v - 14 - current) * decay + jumps * 2.0 * arriving[tick]
        current = current * np.exp(-DT / 5) + (not jumps) * 4.0 * arriving[tick]
        if v >= 15:
            v, free = head_start, tick + deaf
            spikes.append((tick + dated) * DT)
        values.append(v)
    return Trace(np.arange(6000) * DT, np.array(values), "mV"), np.array(spikes)


def diverging(pair_for):
    """Not every change moves a spike."""
    return next(pair for pair in map(pair_for, range(100)) if not np.array_equal(pair[0][1], pair[1][1]))


def reading(first, second):
    runs = {"a": first, "b": second}
    shared = next(n for n, (a, b) in enumerate(zip(first[1], second[1], strict=False)) if a != b)
    (time, fired), (later, silent) = sorted((run[1][shared], name) for name, run in runs.items())
    found = Divergence(population="", neuron=0, time=time, fired=fired, silent=silent, next_spike=later, train=0)
    both = {name: run[0] for name, run in runs.items()}
    return traces.TwoTraces(both, "v", found, DT, first[1][:shared], {"v_thresh": 15.0, "v_reset": 0.0}).read()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("shared", "change", "cause"),
    [
        ({}, {"euler": True}, "integration"),
        ({"jumps": True}, {"euler": True}, "integration"),
        ({}, {"deaf": 21}, "timing"),
        ({"deaf": 0}, {"deaf": 1}, "timing"),
        ({"deaf": 0}, {"head_start": 0.03}, "timing"),
        ({}, {"delay": 1}, "timing"),
        ({"jumps": True}, {"delay": 1}, "timing"),
        ({}, {"delay": 1, "euler": True}, "timing"),
        ({}, {"dated": -1}, "timing"),
    ],
)
def test_a_convention_is_told_from_a_method(seed, shared, change, cause):
    first, second = diverging(lambda n: (stepped(100 * seed + n, **shared), stepped(100 * seed + n, **shared | change)))
    assert reading(first, second).cause == reading(second, first).cause == cause


@pytest.mark.parametrize("jumps", [False, True])
def test_a_spike_that_reaches_only_one_is_input(jumps):
    arrivals = np.flatnonzero(np.random.default_rng(0).poisson(0.03, 6000))
    # Beside another arrival a lost spike looks like a late one, and while the cell is deaf it leaves no bend.
    events = np.append(arrivals, stepped(0, jumps=jumps)[1] / DT)
    alone = [tick for tick in arrivals if (np.abs(events - tick) < 25).sum() == 1]
    pair = diverging(lambda n: (stepped(0, jumps=jumps), stepped(0, jumps=jumps, lost=alone[n])))
    assert reading(*pair).cause == "input"
