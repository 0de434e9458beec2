"""Follows runs to their end on any simulator that can trace them. States are compared whole.

Runs advance together through windows of growing length, and leave as they finish. A run is on a cycle when the last
state of a window has occurred before in that window or, for a longer period, when it returns to a state kept from
earlier (Brent's method). A window is extended while it fits in memory, and otherwise overlaps the last, so the one that
shows a cycle mostly shows where it was entered too. If not, the run is repeated beside a copy that is one period ahead,
until the two meet.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reverbnet.backends.copies import Trace
from reverbnet.models.circuit import Circuit, States, Triggers
from reverbnet.models.integer import stepper
from reverbnet.models.settled import Settled, joined, numbered
from reverbnet.protocols.sweeps import windows
from reverbnet.protocols.sweeps.windows import NONE, Numbers

ROOM_BYTES = 64 * 2**20  # for the windows that are kept, and again for the longest new pair
LONGEST_WINDOW = 2048
_SHORTEST_WINDOW = 32
_FIRST_WINDOW_IN_LATENCIES = 10
_LONGEST_OVERLAP = 256
_STATES_OF_A_RUN = 4  # that a search holds all along


def settle(trace: Trace, circuit: Circuit, states: States | None, triggers: Triggers, limit: int) -> Settled:
    """Where each run ends. Time 0 is the end of its last trigger's tick, or its row of `states` if it has none.

    Without states, the runs start at tick 0, on which nothing integrates.
    """
    if states is None:
        states, triggers = (
            (circuit.at_rest(len(triggers)), triggers) if circuit.passive else stepper.begin(circuit, triggers)
        )
    tracer = _Tracer(trace, circuit)
    size = max(1, tracer.room // _STATES_OF_A_RUN)
    groups = [slice(start, start + size) for start in range(0, max(1, len(states)), size)]
    return joined([_Search(tracer, states[runs], triggers[runs], limit).finish() for runs in groups])


@dataclass(frozen=True)
class _Tracer:
    trace: Trace
    circuit: Circuit

    def __call__(self, states: States, triggers: Triggers, elapsed: int, ticks: int) -> Iterator[tuple[slice, States]]:
        """The next ticks of runs that have had `elapsed` already, a few runs at a time."""
        to_come = np.maximum(triggers.astype(np.int64) - elapsed, NONE).astype(np.int32)
        return self.trace.blocks(self.circuit, states, to_come, ticks)

    @property
    def room(self) -> int:
        """In states."""
        return ROOM_BYTES // (4 * self.circuit.width)

    def length(self, wanted: int) -> int:
        return max(2, min(wanted, LONGEST_WINDOW, self.room // 2))


class _Search:
    """Times here count the ticks simulated, so a run's own time 0 is at `zero`."""

    def __init__(self, tracer: _Tracer, states: States, triggers: Triggers, limit: int) -> None:
        self._tracer, self._limit = tracer, limit
        self._states, self._triggers = np.ascontiguousarray(states, dtype=np.int32), triggers
        self._zero = triggers.max(axis=1).astype(np.int64) + 1
        self._period = np.full(len(states), NONE)  # 0 for a dead run
        self._relaxation = np.full(len(states), NONE)
        self._silent = np.zeros(len(states), bool)  # whether nothing fires on its cycle, which is death too
        self._mark = self._states.copy()  # the state kept for Brent's method; in the end, the least of the cycle

    def finish(self) -> Settled:
        self._find_periods()
        missed = np.flatnonzero((self._period > 0) & (self._period <= self._limit) & (self._relaxation == NONE))
        if len(missed):
            self._find_entries(missed, self._go_round(missed))
        settled = (self._relaxation != NONE) & (self._relaxation + self._period <= self._limit)
        self._period[self._silent] = 0
        return numbered(settled, self._relaxation, self._period, self._mark[settled & (self._period > 0)])

    def _find_periods(self) -> None:
        tracer, limit = self._tracer, self._limit
        first = max(_SHORTEST_WINDOW, _FIRST_WINDOW_IN_LATENCIES * int(tracer.circuit.latency.max(initial=0)))
        states, start, end, marked = self._states.copy(), 0, 0, 0  # `states` are those at `start`
        overlapping, overlap = self._states.copy(), 0  # the states that long before `end`
        kept: States | None = None  # the unfinished runs' windows, if they fit
        while len(going := np.flatnonzero(self._period == NONE)):
            zero = int(self._zero[going].max())
            wanted = max(zero - end, 0) + min(max(first, end - zero), limit)
            if kept is None:
                start, states[going] = end - overlap, overlapping[going]
                added = tracer.length(overlap + wanted)
                blocks, end = tracer(states[going], self._triggers[going], start, added), start + added
            else:
                added = tracer.length(wanted)
                blocks, end = tracer(kept[:, -1], self._triggers[going], end, added), end + added
            overlap = min(tracer.length(end - start) // 2, _LONGEST_OVERLAP)
            # A run that settles is on its cycle at the limit, and returns to any later state within the limit.
            final_mark = marked >= zero + limit
            moves_mark = not final_mark and end >= min(2 * marked, zero + limit)
            keeping, held = [], 0
            for part, block in blocks:
                runs, window = going[part], block if kept is None else np.concatenate([kept[part], block], axis=1)
                self._examine(runs, window, states[runs], start, marked)
                unfinished = np.flatnonzero(self._period[runs] == NONE)
                overlapping[runs[unfinished]] = window[unfinished, -1 - overlap]
                if moves_mark:
                    self._mark[runs[unfinished]] = window[unfinished, -1]
                if (held := held + len(unfinished) * (end - start)) <= tracer.room:
                    keeping.append(window[unfinished])
            if (final_mark and end >= marked + limit) or (end - start >= limit and end >= zero + limit):
                return
            kept, marked = np.concatenate(keeping) if held <= tracer.room else None, end if moves_mark else marked

    def _examine(self, runs: Numbers, window: States, before: States, elapsed: int, marked: int) -> None:
        circuit, zero, mark = self._tracer.circuit, self._zero[runs], self._mark[runs]
        moving = int(circuit.line_columns[-1]) if circuit.passive else 0
        period, entry = windows.endings(window, before, zero - elapsed, marked - elapsed, moving, mark)
        self._silent[runs] = windows.silent(window, period, circuit.neurons)
        self._period[runs], self._mark[runs] = period, mark
        self._relaxation[runs] = np.where(entry == NONE, NONE, elapsed + entry - zero)

    def _go_round(self, runs: Numbers) -> States:
        """Find the least state of each run's cycle. Returns (runs, 2, width): its state at time 0, and a period on."""
        zero, period, triggers = self._zero[runs], self._period[runs], self._triggers[runs]
        states = np.concatenate([self._mark[runs], self._states[runs], self._states[runs]])
        triggers = np.concatenate([np.full_like(triggers, NONE), triggers, triggers])
        ticks, elapsed = np.concatenate([period, zero, zero + period]), 0
        self._silent[runs] = True
        while len(going := np.flatnonzero(ticks > elapsed)):
            length = self._tracer.length(int(ticks.max()) - elapsed)
            for part, window in self._tracer(states[going], triggers[going], elapsed, length):
                copies = going[part]
                states[copies] = window[np.arange(len(copies)), np.minimum(ticks[copies] - elapsed, length) - 1]
                circling = runs[copies[copies < len(runs)]]
                self._mark[circling] = windows.least(window[: len(circling)], self._mark[circling])
                self._silent[circling] &= ~self._tracer.circuit.fired(window[: len(circling)]).any(axis=(1, 2))
            elapsed += length
        return np.stack(np.split(states, 3)[1:], axis=1)

    def _find_entries(self, runs: Numbers, pairs: States) -> None:
        circuit = self._tracer.circuit
        self._relaxation[runs[(pairs[:, 0] == pairs[:, 1]).all(axis=1)]] = 0
        elapsed, period = 0, int(self._period[runs].max())
        while len(going := np.flatnonzero((self._relaxation[runs] == NONE) & (elapsed < self._limit))):
            length = self._tracer.length(2 * period + elapsed)
            triggers = np.full((2 * len(going), circuit.neurons), NONE)
            for part, window in self._tracer(pairs[going].reshape(-1, circuit.width), triggers, 0, length):
                these, met = going[part.start // 2 : part.stop // 2], windows.meetings(window)
                self._relaxation[runs[these]] = np.where(met == NONE, NONE, elapsed + met)
                pairs[these] = window[:, -1].reshape(-1, 2, circuit.width)
            elapsed += length
