"""Does the simulator matter? One network, run on two."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from reverbnet.analysis.comparison.result import Comparison, compare_spikes
from reverbnet.backends import loading
from reverbnet.comparison import report, runs
from reverbnet.comparison.subjects import Subject, subject_of
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.storage.files import PathLike, as_path


def compare(
    network: Any,
    duration: float | None = None,
    *,
    backends: str | Sequence[str] = ("brian2", "nest"),
    dt: float | None = None,
    stimuli: ArrayLike | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Run a network on two simulators, with the same wiring and input, and compare their spikes.

    `network` is any of our models, or a PyNN function `build(sim)`. Its time step is `dt` (0.1 ms) unless it calls
    `sim.setup`. If it calls `sim.run`, the spikes that it recorded are compared; otherwise those of all its neurons
    are, over `duration` (1,000 ms). Random draws that it leaves unseeded come from `seed`.

    A Ring, Lattice or Wired gets a few seeded stimuli that keep it active, or your own `stimuli`: one row each, with
    a trigger tick for each neuron. With `out`, the summary, the spikes and the figures are written to that folder.

    >>> from reverbnet.models import Ring
    >>> compare(Ring(net=4)).identical
    True
    """
    names, seed = _two_simulators(backends), checks.whole("seed", seed, least=0)
    folder = None if out is None else as_path("out", out)
    subject = subject_of(network, duration, dt=dt, stimuli=stimuli, seed=seed)
    parameters = {
        "name": subject.name,
        "seed": seed,
        **subject.parameters,
        "dt": subject.dt,
        "duration": subject.duration,
        "backends": names,
    }
    with report.reserved(folder, parameters) if folder else nullcontext():
        comparison = replace(_run_both(subject, names, seed, progress), parameters=parameters)
        if folder:
            report.write(comparison, folder)
    return comparison


def _run_both(subject: Subject, names: list[str], seed: int, progress: bool) -> Comparison:
    done = {}
    for name in names:
        if progress:
            print(f"Running on {name}", file=sys.stderr, flush=True)
        done[name] = runs.run(subject, name, seed)
    first, second = (len(run.trains) for run in done.values())
    if first != second:
        raise ValidationError(
            "network", f"build(sim) recorded {first:,} neurons on {names[0]} and {second:,} on {names[1]}"
        )
    comparison = compare_spikes({name: run.trains for name, run in done.items()}, seed=seed)
    notes = list(subject.notes)
    if not any(comparison.spikes.values()):
        notes.append("No neuron fired on either simulator.")
    if not comparison.identical and (difference := runs.first_difference_in_build(done)):
        notes.append(difference)
    return replace(comparison, notes=tuple(notes))


def _two_simulators(backends: str | Sequence[str]) -> list[str]:
    listed = [name.strip() for name in backends.split(",")] if isinstance(backends, str) else list(backends)
    names = [checks.one_of("backends", name, loading.NAMES) for name in listed]
    if len(names) != 2 or names[0] == names[1]:
        raise ValidationError("backends", f"expected two different simulators, as in brian2,nest; got {backends!r}")
    for name in names:
        loading.require(name)
    return names
