"""Steps that ask whether the simulator matters, and their answers."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.backends import loading
from reverbnet.comparison.compare import compare
from reverbnet.models.errors import VerificationError
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.sweeps.sweep import sweep
from reverbnet.reproduction.steps import Facts, Settings, Step

SPIKES = "spikes on both simulators"


def spike_steps(system: str, model: Any, arguments: str, settings: Settings, seconds: float = 1.5) -> list[Step]:
    """The model on Brian2 and on NEST, if both are there."""
    if not all(map(loading.installed, loading.NAMES)):
        return []
    step = Step(
        name=SPIKES,
        backend=", ".join(loading.NAMES),
        folder=settings.folder(system, "compare", asdict(model)),
        run=lambda folder: compare(model, seed=settings.seed, seeds=0, out=folder).summary(),
        seconds=seconds,
        commands=(f"reverbnet compare {arguments} --seeds 0 --seed {settings.seed}",),
    )
    return [step]


def sweep_steps(
    system: str, model: Reverberating, arguments: str, sample: int | None, settings: Settings
) -> list[Step]:
    """One small sweep on each simulator that is there, and on the compiled kernel."""
    sampled = f" --sample {sample}" if sample else ""
    return [
        Step(
            name=_sweep_name(simulator),
            backend=simulator,
            folder=settings.folder(system, _sweep_name(simulator), model.parameters(), sample),
            run=partial(_sweep_both, model, sample, simulator, settings),
            seconds=1,
            commands=tuple(
                f"reverbnet sweep {arguments}{sampled} --backend {backend} --seed {settings.seed}"
                for backend in (simulator, "compiled")
            ),
        )
        for simulator in filter(loading.installed, loading.NAMES)
    ]


def rows(steps: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """What the steps of one system show of the backends. A sweep that disagrees has failed, and is not among them."""
    found = {step["name"]: step["facts"] for step in steps if step["facts"]}
    experiments = [part for facts in found.values() for part in facts.get("parts", {"": facts}).values()]
    if replays := [facts["replayed"] for facts in experiments if facts.get("replayed")]:
        runs = f"{sum(replays):,} runs of {len(replays):,} compiled experiment{'s' * (len(replays) > 1)}, replayed"
        yield _row(["compiled", "brian2"], runs, True, "Each gives what the kernel gave.")
    for simulator in loading.NAMES:
        if facts := found.get(_sweep_name(simulator)):
            swept = f"{facts['stimuli']:,} stimuli of {facts['network']}"
            yield _row(["compiled", simulator], swept, True, "Each has the same end, at the same tick.")
    if facts := found.get(SPIKES):
        run = f"The spikes of {facts['neurons']:,} neurons over {facts['duration']:,g} ms"
        folder = next(step["folder"] for step in steps if step["name"] == SPIKES)
        yield _row(facts["backends"], run, facts["identical"], _spike_outcome(facts), f"{folder}/rasters.png")


def _row(backends: list[str], compared: str, identical: bool, outcome: str, file: str | None = None) -> dict[str, Any]:
    return {"backends": backends, "compared": compared, "identical": identical, "outcome": outcome, "file": file}


def _spike_outcome(facts: Facts) -> str:
    if facts["identical"]:
        return f"All {max(facts['spikes'].values()):,} spikes fall on the same ticks."
    counts = " and ".join(f"{count:,} on {backend}" for backend, count in facts["spikes"].items())
    return (
        f"{counts}, differing in {facts['differing_neurons']:,} neurons. "
        f"First, {facts['first_divergence']['description']}."
    )


def _sweep_name(simulator: str) -> str:
    return f"{simulator} against the kernel"


def _sweep_both(model: Reverberating, sample: int | None, simulator: str, settings: Settings, folder: Path) -> Facts:
    simulated, compiled = (
        sweep(model, sample=sample, verify=False, **settings.running(backend, folder / backend))
        for backend in (simulator, "compiled")
    )
    alike = simulated.regime_of[:] == compiled.regime_of[:]
    alike &= simulated.relaxation_ticks[:] == compiled.relaxation_ticks[:]
    for one, other in zip(simulated.regimes, compiled.regimes, strict=False):
        if not np.array_equal(one.state, other.state):
            alike &= simulated.regime_of[:] != one.number
    if not alike.all():
        raise VerificationError(
            f"{simulator} and the compiled kernel differ on {(~alike).sum():,} of {len(alike):,} stimuli of "
            f"{model.label}, first on stimulus {alike.argmin():,}"
        )
    return {"network": model.label, "stimuli": len(alike)}
