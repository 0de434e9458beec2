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


class Follower:
    """Runs start from `states`, or from rest, and have `triggers`, or none; one of the two is given."""

    def __init__(self, circuit: Circuit, backend: str, limit: int = DEFAULT_LIMIT) -> None:
        self.circuit = circuit
        self.backend = checks.one_of("backend", backend, BACKENDS)
        self.limit = checks.whole("limit", limit, most=MAX_LIMIT)
        if backend != "compiled":
            loading.require(backend)

    def __reduce__(self) -> tuple[Any, ...]:
        return Follower, (self.circuit, self.backend, self.limit)

    def trace(self, states: States | None, triggers: Triggers | None, ticks: int) -> States:
        """(runs, ticks, width): the state at the end of each tick."""
        if self.backend == "compiled":
            return self._engine.trace(states, triggers, ticks)
        return self._engine.trace(self.circuit, *self._spelled_out(states, triggers), ticks)

    def settle(self, states: States | None, triggers: Triggers | None) -> Settled:
        """Time counts from the last trigger or, without any, from the given state."""
        if self.backend == "compiled":
            return self._engine.settle(states, triggers, self.limit)
        from reverbnet.protocols.sweeps import settling

        return settling.settle(self._engine.trace, self.circuit, *self._spelled_out(states, triggers), self.limit)

    def verify(self, states: States | None, triggers: Triggers | None, settled: Settled, seed: int) -> int:
        """Replay each cycle's first run and a sample of the others on Brian2, and return how many."""
        cycles, firsts = np.unique(settled.regime, return_index=True)
        runs = replay_choice(firsts[cycles > DEAD], len(settled.regime), seed)
        states, triggers = (None if given is None else given[runs] for given in (states, triggers))
        self.replay(
            states, triggers, settled._replace(regime=settled.regime[runs], relaxation=settled.relaxation[runs])
        )
        return len(runs)

    def replay(self, states: States | None, triggers: Triggers | None, claimed: Settled) -> None:
        """Raise unless Brian2 takes each run to the claimed cycle in the claimed time."""
        found = Follower(self.circuit, "brian2", self.limit).settle(states, triggers)
        for run in range(len(found.regime)):
            if (ours := _ending(claimed, run)) != (theirs := _ending(found, run)):
                start = f"stimulus {triggers[run].tolist()}" if triggers is not None else "a perturbed state"
                raise VerificationError(
                    f"the compiled kernel and Brian2 disagree on {start}: the kernel found {ours[0]}, and Brian2 "
                    f"{theirs[0] if theirs[0] != ours[0] else 'another of the same period'}. "
                    "This is a fault in reverbnet; please report it, and use the brian2 backend meanwhile"
                )

    @cached_property
    def _engine(self) -> Any:
        if self.backend == "compiled":
            from reverbnet.backends.compiled.kernel import Kernel

            return Kernel(self.circuit)
        return importlib.import_module(f"reverbnet.backends.{self.backend}.copies")

    def _spelled_out(self, states: States | None, triggers: Triggers | None) -> tuple[States, Triggers]:
        runs = max(len(given) for given in (states, triggers) if given is not None)
        return (
            self.circuit.at_rest(runs) if states is None else states,
            np.full((runs, self.circuit.neurons), -1, np.int32) if triggers is None else triggers,
        )


def replay_choice(firsts: Any, runs: int, seed: int) -> Any:
    """Each cycle's first run, and a seeded sample of the others."""
    drawn = np.random.default_rng(seed).choice(runs, min(runs, REPLAY_SAMPLE + len(firsts)), replace=False)
    return np.union1d(firsts, drawn[~np.isin(drawn, firsts)][:REPLAY_SAMPLE])


def _ending(settled: Settled, run: int) -> tuple[str, bytes]:
    regime, after = settled.regime[run], f"after {settled.relaxation[run]} ticks"
    if regime in (DEAD, UNSETTLED):
        return (f"death {after}" if regime == DEAD else "no cycle within the limit"), b""
    return f"a cycle of period {settled.periods[regime - 1]} {after}", settled.states[regime - 1].tobytes()
