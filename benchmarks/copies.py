"""Building and sweeping copies of the lattice on Brian2 and NEST, against each simulator on its own."""

import gc
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from benchmarks import bare
from benchmarks.harness import REVERBNET, Figure, cost, report, seconds
from reverbnet import models, protocols
from reverbnet.backends.brian2 import copies as brian2_copies
from reverbnet.backends.brian2.compiling import brian2, preferences
from reverbnet.backends.copies import Copies
from reverbnet.backends.nest import copies as nest_copies
from reverbnet.models.circuit import Circuit, Triggers

COPIES = 20_000
REPEATS = 3

_BUILDS: dict[str, tuple[Callable[[], AbstractContextManager[None]], Callable[..., Any], Callable[..., Any]]] = {
    "brian2": (partial(preferences, "cython"), brian2_copies.build, bare.wire_brian2),
    "nest": (bare.fresh_kernel, nest_copies.build, bare.wire_nest),
}


def measure(copies: int = COPIES) -> list[Figure]:
    brian2.BrianLogger.suppress_name("unused_brian_object")  # some networks are only built
    figures = []
    for simulator in _BUILDS:
        sweep = partial(protocols.sweep, models.Lattice(), backend=simulator, workers=1)
        result = sweep(sample=copies)
        circuit, triggers = result.circuit, result.stimuli[:]
        ours, tenth, theirs = _build_seconds(simulator, circuit, triggers)
        rate = copies / seconds(partial(sweep, sample=copies))
        bare_rate = bare.stimuli_per_second(circuit, triggers, _ticks_to_settle(result), simulator)
        figures += [
            Figure(f"{simulator}: building {copies:,} copies", ours, "s"),
            Figure(f"{simulator}: building, against its bulk calls", ours / theirs, at_most=2),
            Figure(f"{simulator}: building, time a copy against a tenth as many", ours / tenth / 10, at_most=1.5),
            Figure(f"{simulator}: sweeping, on one core", rate, "stimuli/s"),
            Figure(f"{simulator}: sweeping, against the bare simulator", rate / bare_rate, at_least=0.5),
            Figure(f"{simulator}: memory with two workers", _gigabytes(simulator, 2 * copies), "GB", at_most=2),
        ]
    return figures


def _build_seconds(simulator: str, circuit: Circuit, triggers: Triggers) -> tuple[float, float, float]:
    """Ours, ours for a tenth as many, and the simulator's."""
    session, build, wire = _BUILDS[simulator]

    def best(work: Callable[[], object]) -> float:
        times = []
        for _ in range(REPEATS):
            gc.collect()
            with session():
                times.append(seconds(work))
        return min(times)

    def ours(count: int) -> object:
        return build(Copies(circuit, circuit.at_rest(count), triggers[:count]))

    count = len(triggers)
    return best(partial(ours, count)), best(partial(ours, count // 10)), best(partial(wire, circuit, triggers))


def _ticks_to_settle(result: Any) -> int:
    """The shortest run in which every stimulus dies or repeats a state. A user would have to guess it."""
    periods = np.array([0, *(regime.period_ticks for regime in result.regimes)])
    return int(np.max(result.stimuli[:].max(axis=1) + 1 + result.relaxation_ticks[:] + periods[result.regime_of[:]]))


def _gigabytes(simulator: str, stimuli: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        options = ("--backend", simulator, "--sample", stimuli, "--workers", 2, "--out", out)
        return cost(*REVERBNET, "sweep", "lattice", *options).gigabytes


if __name__ == "__main__":
    report(measure())
