"""The cause of a divergence.

Until the first divergence all spikes agree, so its cause lies with that one neuron: in how it was built, in what is
connected to it, or in how the simulators step it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from reverbnet.analysis.comparison import builds, traces
from reverbnet.analysis.comparison.divergence import TOLERANCE, Divergence, called
from reverbnet.analysis.comparison.layout import Layout
from reverbnet.analysis.comparison.observation import Key, Observation, Probe, Trace

CAUSES = {
    "network": "it was built differently",
    "input": "a source or a delay differs",
    "timing": "the simulators keep different conventions",
    "integration": "the simulators' numerical methods differ",
}
_TICKS_AFTER = 60


@dataclass(frozen=True, kw_only=True, eq=False)
class Explanation:
    """`cause` is one of CAUSES, and `description` gives the evidence. `traces` has each backend's state variables."""

    cause: str
    description: str
    divergence: Divergence
    dt: float
    threshold: float | None = None
    margin: float | None = None  # by which the silent backend stayed below the threshold
    difference: float | None = None  # between the traces, a tick before
    traces: dict[str, dict[str, Trace]] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return f"{self.cause}: {CAUSES[self.cause]}. {self.description}"

    def summary(self) -> dict[str, Any]:
        return {
            "description": self.description,
            "population": self.divergence.population,
            "neuron": self.divergence.neuron,
            "time": self.divergence.time,
            "threshold": self.threshold,
            "margin": self.margin,
            "difference": self.difference,
        }


def explain(runs: Mapping[str, Observation], again: Callable[[str, Probe], Observation]) -> Explanation | None:
    """`again` runs a backend once more with a probe. All neurons count here, whichever of them are compared."""
    layout = Layout(runs.values())
    if not (found := layout.first_divergence(runs)):
        return None
    block, neuron = layout.at(found.train)
    dt = runs[found.fired].trials[block.trial].dt

    def because(cause: str, description: str, **more: Any) -> Explanation:
        return Explanation(cause=cause, description=description, divergence=found, dt=dt, **more)

    if evidence := builds.difference_in_making(runs, block.trial, block.key, neuron, found.time):
        return because("network", evidence)
    groups = {backend: run.trials[block.trial].groups for backend, run in runs.items()}
    group = groups[found.fired][block.key]
    if block.is_source:
        drawing = [backend for backend, run in runs.items() if group.celltype in run.own_draws]
        return because("input", _drawn(group.celltype, drawing) if drawing else _of_source(found, group.celltype, dt))

    probe = Probe(block.trial, block.key, neuron, round((round(found.time / dt) + _TICKS_AFTER) * dt, 9))
    reruns = {backend: again(backend, probe) for backend in runs}
    portraits = {backend: run.portrait for backend, run in reruns.items() if run.portrait}
    for backend, rerun in reruns.items():
        if backend not in portraits or not _repeats(runs[backend], rerun, probe, found.time):
            evidence = f"Run again on {backend}, it does not fire as before: something random is not fixed by the seed."
            return because("network" if builds.first_difference(runs) else "input", evidence)
    shared = [name for name in portraits[found.fired].traces if name in portraits[found.silent].traces]
    shared = [name for name in shared if all(one.traces[name].times.size for one in portraits.values())]
    parameters = [moment for moment in portraits[found.silent].moments if moment.time <= found.time][-1:]
    values = (parameters or portraits[found.silent].moments)[0].values
    shown: dict[str, Any] = {}
    if shared:
        shown["traces"] = {backend: {name: one.traces[name] for name in shared} for backend, one in portraits.items()}
        shown["threshold"] = traces.threshold_among(values, shared[0])

    @cache
    def first_spike(key: Key, index: int) -> float:
        senders = [own[key] for own in groups.values() if key in own]
        return min(float(one.train(index).min(initial=np.inf)) if one.heard else 0.0 for one in senders)

    def name(key: Key, index: int) -> str:
        sender = next(own[key] for own in groups.values() if key in own)
        return called(sender.label, index, dict(enumerate(sender.names)).get(index))

    if finding := builds.difference_in_neuron(portraits, found.time, first_spike, name):
        return because(*finding, **shown)
    for model in sorted(set().union(*(one.own_draws for one in portraits.values()))):
        return because(
            "input", _drawn(model, [key for key, one in portraits.items() if model in one.own_draws]), **shown
        )
    if not shared:
        cause = "timing" if found.next_spike and found.next_spike - found.time < 1.5 * dt else "integration"
        return because(cause, "It was built alike. Its state cannot be recorded on both, so this is by elimination.")
    train = group.train(neuron)
    main = {backend: one.traces[shared[0]] for backend, one in portraits.items()}
    reading = traces.TwoTraces(main, shared[0], found, dt, train[train < found.time - TOLERANCE], values).read()
    return replace(
        because(reading.cause, reading.evidence, **shown), margin=reading.margin, difference=reading.difference
    )


def _repeats(run: Observation, rerun: Observation, probe: Probe, time: float) -> bool:
    groups = [one.group(probe.trial, probe.key) for one in (run, rerun)]
    trains = [group.train(probe.neuron) for group in groups if group]
    trains = [train[train <= time + TOLERANCE] for train in trains]
    return (
        len(trains) == 2 and trains[0].size == trains[1].size and bool((abs(trains[0] - trains[1]) <= TOLERANCE).all())
    )


def _drawn(model: str, backends: list[str]) -> str:
    return (
        f"The random numbers of its {model} are drawn inside {' and '.join(backends)}, and no other backend has them."
    )


def _of_source(found: Divergence, model: str, dt: float) -> str:
    if found.next_spike is not None and found.next_spike - found.time < 1.5 * dt:
        moved = found.next_spike - found.time
        return f"It is a {model}, and this spike of it comes {moved:.3g} ms later on {found.silent}."
    return f"It is a {model}, and this spike of it is not sent on {found.silent}."
