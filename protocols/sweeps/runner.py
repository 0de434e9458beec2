"""Following runs of a circuit on any backend, and checking the compiled one against Brian2."""

import importlib
from functools import cached_property
from typing import Any

import numpy as np

from reverbnet.backends import loading
from reverbnet.models import checks
from reverbnet.models.circuit import Circuit, States, Triggers
from reverbnet.models.errors import VerificationError
from reverbnet.models.settled import DEAD, UNSETTLED, Settled

BACKENDS = ("compiled", "brian2", "nest")
DEFAULT_LIMIT = 100_000
MAX_LIMIT = 100_000_000
REPLAY_SAMPLE = 200
UNSETTLED_REPLAY_TICKS = 1000  # to the limit and back, they would take Brian2 a thousand times longer than the sweep
_TRACED_VALUES = 2**23


class CircuitRunner:
    """Runs start from `states`, or from rest, and have `triggers`, or none; one of the two is given.

    `runs` is about how many there will be in all, if that is known.
    """

    def __init__(self, circuit: Circuit, backend: str, limit: int = DEFAULT_LIMIT, runs: int = 0) -> None:
        self.circuit, self._runs = circuit, runs
        self.backend = checks.one_of("backend", backend, BACKENDS)
        self.limit = checks.whole("limit", limit, most=MAX_LIMIT)
        if backend != "compiled":
            loading.require(backend)

    def __reduce__(self) -> tuple[Any, ...]:
        return CircuitRunner, (self.circuit, self.backend, self.limit, self._runs)

    def trace(self, states: States | None, triggers: Triggers | None, ticks: int) -> States:
        """(runs, ticks, width): the state at the end of each tick."""
        if self.backend == "compiled":
            return self._engine.trace(states, triggers, ticks)
        return self._engine.trace(self.circuit, states, self._spelled_out(states, triggers), ticks)

    def settle(self, states: States | None, triggers: Triggers | None) -> Settled:
        """Time counts from the last trigger or, without any, from the given state."""
        if self.backend == "compiled":
            return self._engine.settle(states, triggers, self.limit)
        from reverbnet.protocols.sweeps import settling

        return settling.settle(
            self._engine.trace, self.circuit, states, self._spelled_out(states, triggers), self.limit
        )

    def merges(self, triggers: Triggers) -> bool:
        """Whether these runs share their work on the compiled backend."""
        return bool(self._engine.merges(triggers, self.limit))

    def counting(self, choices: tuple[range, ...], batch: int) -> Any:
        """What follows an exhaustive set of stimuli on the compiled backend."""
        from reverbnet.backends.compiled.counting import Counting

        return Counting(self._engine, choices, batch)

    def verify(self, states: States | None, triggers: Triggers | None, settled: Settled, seed: int) -> int:
        """Replay each cycle's first run and a sample of the others on Brian2, and return how many."""
        cycles, firsts = np.unique(settled.regime, return_index=True)
        runs = replay_choice(firsts[cycles > DEAD], len(settled.regime), seed)
        self.replay(*_rows(runs, states, triggers), settled.of(runs))
        return len(runs)

    def replay(self, states: States | None, triggers: Triggers | None, claimed: Settled) -> None:
        """Raise unless Brian2 takes each run to the claimed cycle in the claimed time.

        Of an unsettled run only the beginning is replayed. It must not settle either, and a few such beginnings are
        compared with the kernel's state by state.
        """
        unsettled, ticks = claimed.regime == UNSETTLED, min(self.limit, UNSETTLED_REPLAY_TICKS)
        for runs, limit in ((np.flatnonzero(~unsettled), self.limit), (np.flatnonzero(unsettled), ticks)):
            if len(runs):
                self._replay_endings(*_rows(runs, states, triggers), claimed.of(runs), limit)
        if len(runs := np.flatnonzero(unsettled)[: _TRACED_VALUES // (ticks * self.circuit.width)]):
            self._replay_states(*_rows(runs, states, triggers), ticks)

    def _replay_endings(self, states: States | None, triggers: Triggers | None, claimed: Settled, limit: int) -> None:
        found = CircuitRunner(self.circuit, "brian2", limit).settle(states, triggers)
        for run in range(len(found.regime)):
            if (ours := _ending(claimed, run)) != (theirs := _ending(found, run)):
                other = theirs[0] if theirs[0] != ours[0] else "another of the same period"
                raise _disagreement(triggers, run, f"the kernel found {ours[0]}, and Brian2 {other}")

    def _replay_states(self, states: States | None, triggers: Triggers | None, ticks: int) -> None:
        traced = CircuitRunner(self.circuit, "brian2").trace(states, triggers, ticks)
        for run, tick in np.argwhere((self.trace(states, triggers, ticks) != traced).any(axis=2))[:1]:
            raise _disagreement(triggers, run, f"their states differ at tick {tick}")

    @cached_property
    def _engine(self) -> Any:
        if self.backend == "compiled":
            from reverbnet.backends.compiled.kernel import Kernel

            return Kernel(self.circuit, self._runs)
        return importlib.import_module(f"reverbnet.backends.{self.backend}.copies")

    def _spelled_out(self, states: States | None, triggers: Triggers | None) -> Triggers:
        runs = 0 if states is None else len(states)
        return np.full((runs, self.circuit.neurons), -1, np.int32) if triggers is None else triggers


def replay_choice(firsts: Any, runs: int, seed: int) -> Any:
    """Each cycle's first run, and a seeded sample of the others."""
    drawn = np.random.default_rng(seed).choice(runs, min(runs, REPLAY_SAMPLE + len(firsts)), replace=False)
    return np.union1d(firsts, drawn[~np.isin(drawn, firsts)][:REPLAY_SAMPLE])


def _rows(runs: Any, states: States | None, triggers: Triggers | None) -> tuple[States | None, Triggers | None]:
    return None if states is None else states[runs], None if triggers is None else triggers[runs]


def _disagreement(triggers: Triggers | None, run: int, how: str) -> VerificationError:
    start = "a perturbed state" if triggers is None else f"stimulus {triggers[run].tolist()}"
    return VerificationError(
        f"the compiled kernel and Brian2 disagree on {start}: {how}. "
        "This is a fault in reverbnet; please report it, and use the brian2 backend meanwhile"
    )


def _ending(settled: Settled, run: int) -> tuple[str, bytes]:
    regime, after = settled.regime[run], f"after {settled.relaxation[run]} ticks"
    if regime in (DEAD, UNSETTLED):
        return (f"death {after}" if regime == DEAD else "no cycle within the limit"), b""
    return f"a cycle of period {settled.periods[regime - 1]} {after}", settled.states[regime - 1].tobytes()
