"""A sweep, as a whole warm command on one core, against the plain loop.

Both sides of a ratio are the quickest of several rounds, since other users of a machine only ever add time.
"""

import json
import os
import tempfile
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from benchmarks import plain
from benchmarks.harness import REVERBNET, Cost, Figure, cost, seconds
from reverbnet.backends.compiled.target import HOST
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.sweeps.sweep import planned

ROUNDS = int(os.environ.get("BENCHMARK_ROUNDS", "3"))
PLAIN_SECONDS = 1.5

_NARROWER = {"AVX2": (32, "haswell", "+avx2"), "SSE4.2": (16, "nehalem", "+sse4.2")}


def instruction_sets() -> dict[str, dict[str, str]]:
    """Those that this processor can run, each with the variables that choose it. Targets are set for the first."""
    if not HOST.triple.startswith("x86"):
        return {"NEON": {}}
    sets = {
        name: {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features} if lanes < HOST.lanes else {}
        for name, (lanes, cpu, features) in _NARROWER.items()
        if lanes <= HOST.lanes
    }
    return sets | ({"AVX-512": {}} if HOST.lanes == 64 else {})


def sweep_command(arguments: str, cores: int | None = None, variables: Mapping[str, str] | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        command = (*REVERBNET, "sweep", *arguments.split(), "--no-verify", "--json", "--out", out)
        return cost(*command, cores=cores, variables=variables)


class Race(NamedTuple):
    figures: list[Figure]
    quickest: Cost  # with the first instruction set

    @property
    def rate(self) -> float:
        return _rate(self.quickest)


def race(name: str, model: Reverberating, arguments: str, floor: float, every_set: bool = False) -> Race:
    sets = dict(list(instruction_sets().items())[: None if every_set else 1])
    for variables in sets.values():  # a large sample compiles all that the whole sweep needs
        sweep_command(f"{arguments} --sample {2**20}", variables=variables)
    costs, plain_rate = {key: list[Cost]() for key in sets}, 0.0
    for _ in range(ROUNDS):
        plain_rate = max(plain_rate, _plain_rate(model))
        for key, variables in sets.items():
            costs[key].append(sweep_command(arguments, 1, variables))
    figures, quickest = [Figure(f"{name}: plain loop", plain_rate, "stimuli/s")], [min(each) for each in costs.values()]
    for key, done in zip(sets, quickest, strict=True):
        target = floor if done is quickest[0] else None
        figures += [
            Figure(f"{name}, {key}: whole command on one core", _rate(done), "stimuli/s"),
            Figure(f"{name}, {key}: against the plain loop", _rate(done) / plain_rate, at_least=target),
        ]
    return Race(figures, quickest[0])


def _rate(done: Cost) -> float:
    return json.loads(done.stdout)["stimuli"] / done.seconds


def _plain_rate(model: Reverberating) -> float:
    """On a random sample that is large enough for learning the cycles not to count."""
    count = 1000
    plain.library()
    while True:
        plan = planned(model, sample=count)
        triggers = np.ascontiguousarray(plan.stimuli[:])
        taken = seconds(lambda: plain.follow(plan.circuit, triggers))  # noqa: B023 (called at once)
        if taken > PLAIN_SECONDS / 2:
            return count / taken
        count = int(count * min(PLAIN_SECONDS / taken, 30))
