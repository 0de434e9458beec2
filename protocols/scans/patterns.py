"""What regimes of different networks can be compared by: their spikes, wherever on the cycle they are begun."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.protocols.sweeps.result import SweepResult

Numbers = NDArray[np.int64]

NO_SPIKES = -1
_REMEMBERED = 2**14


class Patterns(NamedTuple):
    """For each regime of a sweep, a number that it shares with all of the same spikes, and one for its order."""

    spikes: Numbers
    order: Numbers


class Catalogue:
    """Numbers the patterns of many sweeps. It keeps a digest of each, since a pattern may be very long."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self._recent: dict[bytes, tuple[int, int]] = {}  # neighbouring points share most of their regimes

    def of(self, sweep: SweepResult, without: int | None = None) -> Patterns:
        """`without` is a neuron whose spikes are to be overlooked."""
        if len(self._recent) > _REMEMBERED:
            self._recent.clear()
        found = []
        for regime in sweep.regimes:
            ticks, neurons = regime.spike_ticks, regime.spike_neurons
            if without is not None:
                ticks, neurons = ticks[neurons != without], neurons[neurons != without]
            seen = _digest(b"%d %r " % (regime.period_ticks, sweep.dt) + ticks.tobytes() + neurons.tobytes())
            if seen not in self._recent:
                self._recent[seen] = self._numbered(ticks.tolist(), neurons.tolist(), regime.period_ticks, sweep.dt)
            found.append(self._recent[seen])
        return Patterns(*np.array(found, dtype=np.int64).reshape(-1, 2).T)

    def _numbered(self, ticks: list[int], neurons: list[int], period: int, dt: float) -> tuple[int, int]:
        if not ticks:
            return NO_SPIKES, NO_SPIKES
        volleys: dict[int, int] = {}  # the neurons that fire on a tick, as bits
        for tick, neuron in zip(ticks, neurons, strict=True):
            volleys[tick] = volleys.get(tick, 0) | 1 << neuron
        order, times = list(volleys.values()), list(volleys)
        nanoseconds = round(dt * 1e6, 3)
        gaps = [
            round((later - tick) * nanoseconds)
            for tick, later in zip(times, [*times[1:], times[0] + period], strict=True)
        ]
        return self._number(list(zip(order, gaps, strict=True))), self._number(order)

    def _number(self, cycle: list[Any]) -> int:
        return self._numbers.setdefault(_digest(repr(canonical(cycle)).encode()), len(self._numbers))


def canonical(cycle: Sequence[Any]) -> list[Any]:
    """The shortest part that repeats, begun where it is least: a cycle of states may hold a pattern several times.

    >>> canonical([2, 1, 3, 2, 1, 3])
    [1, 3, 2]
    """
    size, twice = len(cycle), [*cycle, *cycle]
    one, other, alike = 0, 1, 0  # two starts that may still be the least, and how far they agree
    while max(one, other, alike) < size:
        if twice[one + alike] == twice[other + alike]:
            alike += 1
            continue
        if twice[one + alike] > twice[other + alike]:
            one += alike + 1
        else:
            other += alike + 1
        other, alike = other + (one == other), 0
    start = min(one, other)
    return twice[start : start + (abs(one - other) if alike == size else size)]


def _digest(content: bytes) -> bytes:
    return hashlib.blake2b(content, digest_size=20).digest()
