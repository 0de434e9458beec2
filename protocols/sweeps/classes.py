"""Regimes that are the same but for a symmetry of the network."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from reverbnet.models.circuit import States
from reverbnet.models.symmetry import Symmetry
from reverbnet.protocols.sweeps.cycles import BATCH_VALUES, around, grouped, least_states
from reverbnet.protocols.sweeps.result import Regime, SweepResult
from reverbnet.protocols.sweeps.runner import CircuitRunner


def symmetry_classes(sweep: SweepResult, *, backend: str = "compiled") -> list[tuple[int, ...]]:
    """The regimes' numbers, in groups whose cycles of states differ only by a renaming that keeps the network as it is.

    Equal spikes would not prove that, so the cycles are stepped on the backend and their states compared.
    """
    symmetry, runner = Symmetry(sweep.circuit), CircuitRunner(sweep.circuit, backend, sweep.limit)
    classes = {regime.number: [regime.number] for regime in sweep.regimes}
    candidates = [] if symmetry.trivial else _with_a_lookalike(sweep.regimes)
    founders: dict[tuple[int, int], list[tuple[int, States]]] = defaultdict(list)
    for group in grouped([regime.period_ticks * sweep.circuit.width for regime in candidates], BATCH_VALUES):
        for regime, (signature, states) in zip(
            candidates[group], _landmarks(symmetry, runner, candidates[group]), strict=True
        ):
            alike = founders[regime.period_ticks, signature]
            for founder, landmark in alike:
                if any(symmetry.renaming(landmark, state) is not None for state in states):
                    classes[founder] += classes.pop(regime.number)
                    break
            else:
                alike.append((regime.number, states[0].copy()))
    return [tuple(members) for members in classes.values()]


def _with_a_lookalike(regimes: Sequence[Regime]) -> list[Regime]:
    """Those whose period, and intervals between the network's spikes, are another's too."""
    by_rhythm = defaultdict(list)
    for regime in regimes:
        ticks = np.sort(regime.spike_ticks)
        by_rhythm[np.sort(np.diff(ticks, append=ticks[0] + regime.period_ticks)).tobytes()].append(regime)
    return [regime for alike in by_rhythm.values() if len(alike) > 1 for regime in alike]


def _landmarks(symmetry: Symmetry, runner: CircuitRunner, regimes: Sequence[Regime]) -> list[tuple[int, list[States]]]:
    """For each cycle, the least signature of its states with a spike, and the states that have it."""
    least: list[tuple[int, list[States]]] = [(2**64, []) for _ in regimes]
    for cycles, _, states in around(runner, *least_states(symmetry.circuit, regimes)):
        firing = symmetry.circuit.fired(states).any(axis=1)
        cycles, states = cycles[firing], states[firing]
        for cycle, signature, state in zip(cycles.tolist(), symmetry.signatures(states).tolist(), states, strict=True):
            if signature < least[cycle][0]:
                least[cycle] = (signature, [])
            if signature == least[cycle][0]:
                least[cycle][1].append(state)
    return least
