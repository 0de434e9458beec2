"""Follows runs to their end on any simulator that can trace them. States are compared whole.

Runs advance together through windows of growing length, and leave as they finish. A run is on a cycle when the last
state of a window has occurred before in that window or, for a longer period, when it returns to a state kept from
earlier (Brent's method). A window is extended while it fits in memory, and otherwise overlaps the last, so the one that
shows a cycle mostly shows where it was entered too. If not, the run is repeated beside a copy that is one period ahead,
until the two meet.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reverbnet.models.circuit import Circuit, States, Triggers
from reverbnet.models.settled import DEAD, UNSETTLED, Settled, joined
from reverbnet.protocols.sweeps import windows
from reverbnet.protocols.sweeps.windows import NONE, Numbers

Trace = Callable[[Circuit, States, Triggers, int], States]

WINDOW_BYTES = 256 * 2**20  # of traced states that are held at once
LONGEST_WINDOW = 2048
_SHORTEST_WINDOW = 32
_FIRST_WINDOW_IN_LATENCIES = 10
_LONGEST_OVERLAP = 256
_STATES_KEPT_OF_A_RUN = 16


def settle(trace: Trace, circuit: Circuit, states: States, triggers: Triggers, limit: int) -> Settled:
    """Where each run ends. Time 0 is the end of its last trigger's tick, or its row of `states` if it has none."""
    tracer = _Tracer(trace, circuit)
    groups = tracer.batches(np.arange(len(states)), _STATES_KEPT_OF_A_RUN)
    return joined([_Search(tracer, states[runs], triggers[runs], limit).finish() for runs in groups])


@dataclass(frozen=True)
class _Tracer:
    """Cuts tracing into pieces that fit in memory."""

    trace: Trace
    circuit: Circuit

    def __call__(self, states: States, triggers: Triggers, elapsed: int, ticks: int) -> States:
        """The next ticks of runs that have had `elapsed` already."""
        to_come = np.maximum(triggers.astype(np.int64) - elapsed, NONE).astype(np.int32)
        return np.ascontiguousarray(self.trace(self.circuit, states, to_come, ticks), dtype=np.int32)

    def extend(self, window: States, triggers: Triggers, start: int, length: int) -> States:
        traced = window.shape[1]
        return np.concatenate([window, self(window[:, -1], triggers, start + traced, length - traced)], axis=1)

    def fits(self, runs: int, length: int) -> bool:
        return runs * length <= self._room

    def length(self, wanted: int) -> int:
        return max(2, min(wanted, LONGEST_WINDOW, self._room // 2))

    def batches(self, runs: Numbers, states_each: int) -> list[Numbers]:
        size = max(1, self._room // states_each)
        return np.array_split(runs, max(1, -(-len(runs) // size)))

    @property
    def _room(self) -> int:
        return WINDOW_BYTES // (4 * self.circuit.width)


class _Search:
    """Times here count the ticks simulated, so a run's own time 0 is at `zero`."""

    def __init__(self, tracer: _Tracer, states: States, triggers: Triggers, limit: int) -> None:
        self._tracer, self._limit = tracer, limit
        self._states, self._triggers = np.ascontiguousarray(states, dtype=np.int32), triggers
        self._zero = triggers.max(axis=1).astype(np.int64) + 1
        self._period = np.full(len(states), NONE)  # 0 for a dead run
        self._relaxation = np.full(len(states), NONE)
        self._mark = self._states.copy()  # the state kept for Brent's method; in the end, the least of the cycle

    def finish(self) -> Settled:
        self._find_periods()
        missed = np.flatnonzero((self._period > 0) & (self._period <= self._limit) & (self._relaxation == NONE))
        if len(missed):
            self._find_entries(missed, *self._go_round(missed))
        settled = (self._relaxation != NONE) & (self._relaxation + self._period <= self._limit)
        regime = np.where(settled, DEAD, UNSETTLED).astype(np.int32)
        cycling = np.flatnonzero(settled & (self._period > 0))
        numbers: dict[bytes, int] = {}
        regime[cycling] = [numbers.setdefault(state.tobytes(), len(numbers) + 1) for state in self._mark[cycling]]
        firsts = cycling[np.unique(regime[cycling], return_index=True)[1]]
        return Settled(regime, (self._relaxation * settled).astype(np.int32), self._period[firsts], self._mark[firsts])

    def _find_periods(self) -> None:
        tracer, limit = self._tracer, self._limit
        wanted = max(_SHORTEST_WINDOW, _FIRST_WINDOW_IN_LATENCIES * int(tracer.circuit.latency.max(initial=0)))
        states, start, end, marked = self._states.copy(), 0, 0, 0  # `states` are those at `start`
        overlapping, overlap = self._states.copy(), 0  # the states that long before `end`
        kept: States | None = None  # the last window, if one batch held it all
        while len(going := np.flatnonzero(self._period == NONE)):
            zero = int(self._zero[going].max())
            added = max(zero - end, 0) + min(wanted, limit)
            length = end - start + tracer.length(added)
            if kept is None or not tracer.fits(len(going), length):
                kept, start, length = None, end - overlap, tracer.length(overlap + added)
                states[going] = overlapping[going]
            end, overlap = start + length, min(tracer.length(length) // 2, _LONGEST_OVERLAP)
            # A run that settles is on its cycle at the limit, and returns to any later state within the limit.
            final_mark = marked >= zero + limit
            moves_mark = not final_mark and end >= min(2 * marked, zero + limit)
            for runs in (batches := tracer.batches(going, length)):
                if kept is None:
                    window = tracer(states[runs], self._triggers[runs], start, length)
                else:
                    window, kept = tracer.extend(kept, self._triggers[runs], start, length), None
                self._examine(runs, window, states[runs], start, marked)
                unfinished = self._period[runs] == NONE
                overlapping[runs] = window[:, -1 - overlap]
                if moves_mark:
                    self._mark[runs[unfinished]] = window[unfinished, -1]
                if len(batches) == 1:
                    kept = window[unfinished]
                del window
            if (final_mark and end >= marked + limit) or (length >= limit and end >= zero + limit):
                return
            marked, wanted = end if moves_mark else marked, min(2 * wanted, LONGEST_WINDOW)

    def _examine(self, runs: Numbers, window: States, before: States, elapsed: int, marked: int) -> None:
        zero, mark, moving = self._zero[runs], self._mark[runs], int(self._tracer.circuit.line_columns[-1])
        period, entry = windows.endings(window, before, zero - elapsed, marked - elapsed, moving, mark)
        self._period[runs], self._mark[runs] = period, mark
        self._relaxation[runs] = np.where(entry == NONE, NONE, elapsed + entry - zero)

    def _go_round(self, runs: Numbers) -> tuple[States, States]:
        """Find the least state of each run's cycle. Returns the run's states at time 0, and a period later."""
        zero, period, triggers = self._zero[runs], self._period[runs], self._triggers[runs]
        states = np.concatenate([self._mark[runs], self._states[runs], self._states[runs]])
        triggers = np.concatenate([np.full_like(triggers, NONE), triggers, triggers])
        ticks, elapsed = np.concatenate([period, zero, zero + period]), 0
        while len(going := np.flatnonzero(ticks > elapsed)):
            length = self._tracer.length(int(ticks.max()) - elapsed)
            for copies in self._tracer.batches(going, length):
                window = self._tracer(states[copies], triggers[copies], elapsed, length)
                states[copies] = window[np.arange(len(copies)), np.minimum(ticks[copies] - elapsed, length) - 1]
                circling = runs[copies[copies < len(runs)]]
                self._mark[circling] = windows.least(window[: len(circling)], self._mark[circling])
                del window
            elapsed += length
        return states[len(runs) : -len(runs)], states[-len(runs) :]

    def _find_entries(self, runs: Numbers, behind: States, ahead: States) -> None:
        self._relaxation[runs[(behind == ahead).all(axis=1)]] = 0
        elapsed, wanted = 0, int(self._period[runs].max())
        while len(going := np.flatnonzero((self._relaxation[runs] == NONE) & (elapsed < self._limit))):
            length = self._tracer.length(wanted := 2 * min(wanted, LONGEST_WINDOW))
            for pairs in self._tracer.batches(going, 2 * length):
                triggers = np.full((2 * len(pairs), self._tracer.circuit.neurons), NONE)
                window = self._tracer(np.concatenate([behind[pairs], ahead[pairs]]), triggers, 0, length)
                met = windows.meetings(window[: len(pairs)], window[len(pairs) :])
                self._relaxation[runs[pairs]] = np.where(met == NONE, NONE, elapsed + met)
                behind[pairs], ahead[pairs] = np.split(window[:, -1], 2)
                del window
            elapsed += length
