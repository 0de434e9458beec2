"""Does the simulator matter? One network, run on two or more."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from reverbnet.analysis.comparison import builds
from reverbnet.analysis.comparison.causes import explain
from reverbnet.analysis.comparison.layout import Layout
from reverbnet.analysis.comparison.observation import Observation, Probe
from reverbnet.analysis.comparison.result import Comparison, compare_observed
from reverbnet.analysis.comparison.seeds import Profile, weigh
from reverbnet.backends import stock
from reverbnet.comparison import report
from reverbnet.comparison.runs import FunctionRuns, Runs, ScriptRuns
from reverbnet.comparison.subjects import subject_of
from reverbnet.files.networks import read_network
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.scripts import launching
from reverbnet.scripts.launching import Script

MOST_SEEDS = 100

Say = Callable[[str], None]


def compare(
    network: Any,
    duration: float | None = None,
    *,
    backends: str | Sequence[str] = ("brian2", "nest"),
    dt: float | None = None,
    stimuli: ArrayLike | None = None,
    args: Sequence[Any] = (),
    seed: int = 0,
    seeds: int = 4,
    out: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Run a network on two or more simulators, compare their spikes, and say why they differ and whether it matters.

    `network` is the path of a PyNN script, which runs unchanged with its `args`, and all of whose spikes are compared.
    Or it is any of our models, a network file, or a PyNN function `build(sim)`, whose time step is `dt` (0.1 ms)
    unless it calls `sim.setup`. If that calls `sim.run`, the spikes that it recorded are compared; otherwise those of
    all its neurons are, over `duration` (1,000 ms). Random draws that are left unseeded come from `seed`.

    `backends` are of "brian2" and "nest", and stock PyNN's "pyNN.brian2", "pyNN.nest" and "pyNN.neuron". Spikes that
    differ are run again for their `cause`, and with up to `seeds` other seeds to tell whether the difference `matters`.

    A Ring, Lattice or Wired gets a few seeded stimuli that keep it active, or your own `stimuli`: one row each, with
    a trigger tick for each neuron. With `out`, a page, the summary, the spikes and the figures go to that folder.

    >>> from reverbnet.models import Ring
    >>> compare(Ring(net=4)).identical
    True
    """
    seed, seeds = checks.whole("seed", seed, least=0), checks.whole("seeds", seeds, least=0, most=MOST_SEEDS)
    folder = None if out is None else as_path("out", out)
    if isinstance(network, str | os.PathLike) and Path(network).suffix.lower() == ".toml":
        network = read_network(network)
    with ExitStack() as held:
        runs: Runs
        notes: tuple[str, ...]
        if isinstance(network, str | os.PathLike):
            script, files, notes = Script.checked(network, args), held.enter_context(launching.scratch()), ()
            _refuse("a script says that itself", duration=duration, dt=dt, stimuli=stimuli)
            names, runs = _names(backends), ScriptRuns(script, seed, files)
            parameters = {"name": script.path.name, "seed": seed, "args": list(script.args), "backends": names}
        else:
            _refuse("only a script takes arguments", args=args or None)
            names, files = _names(backends, stock_too=callable(network)), None
            subject_for = partial(subject_of, network, duration, dt=dt, stimuli=stimuli)
            subject = subject_for(seed=seed)
            runs, notes = FunctionRuns(subject_for, subject, seed, held), subject.notes
            own = {**subject.parameters, "dt": subject.dt, "duration": subject.duration}
            parameters = {"name": subject.name, "seed": seed, **own, "backends": names}
        if folder:
            held.enter_context(report.reserved(folder, parameters))
        pairs = _pairs(runs, names, seed, seeds, _say if progress else lambda words: None)
        pairs = [replace(pair, parameters=parameters, notes=(*notes, *pair.notes)) for pair in pairs]
        comparison = next((pair for pair in pairs if not pair.identical), pairs[0])
        if len(pairs) > 1:
            comparison = replace(comparison, pairs=tuple(pairs))
        if folder:
            report.write(comparison, folder, files)
    return comparison


def _pairs(runs: Runs, names: list[str], seed: int, seeds: int, say: Say) -> list[Comparison]:
    done = {}
    for name in names:
        say(f"Running on {name}")
        done[name] = runs.first(name)
    if runs.only_recorded:
        _require_same_neurons(done)
    layout = Layout(done.values(), only_recorded=runs.only_recorded)

    @cache
    def again(backend: str, probe: Probe) -> Observation:
        say(f"Running on {backend} again, with the state of the first neuron to diverge recorded")
        return runs.again(backend, probe)

    pairs = []
    for both in combinations(done.items(), 2):
        two = dict(both)
        pair = compare_observed(two, layout, seed)
        notes = [] if any(pair.spikes.values()) else ["No neuron fired on either simulator."]
        if not pair.identical:
            drawn = [_own_draws(name, run) for name, run in two.items() if run.own_draws]
            notes += filter(None, [builds.first_difference(two), *drawn])
            pair = replace(pair, explanation=explain(two, again), only_statistics=bool(drawn))
        pairs.append(replace(pair, notes=tuple(notes)))
    return _weighed(pairs, runs, done, seed, seeds, say) if seeds else pairs


def _weighed(
    pairs: list[Comparison], runs: Runs, done: dict[str, Observation], seed: int, seeds: int, say: Say
) -> list[Comparison]:
    """More seeds can only widen the yardstick, so they stop once no difference exceeds it."""
    if all(pair.identical for pair in pairs):
        return pairs
    profiles = {name: Profile(run, seed, runs.only_recorded) for name, run in done.items()}
    backend = "nest" if "nest" in done else next(iter(done))  # as a rule the quickest
    by_seed = [profiles[backend]]
    for shift in range(1, seeds + 1):
        say(f"Running on {backend} with another seed")
        run = runs.other_seed(backend, shift)
        if len(run.trials) * 2 > len(done[backend].trials):
            by_seed.append(Profile(run, seed, runs.only_recorded))
        verdicts = [
            None if pair.identical else weigh([profiles[name] for name in pair.spiketrains], backend, by_seed)
            for pair in pairs
        ]
        if not any(one.matters and (one.is_random or not one.seeds) for one in verdicts if one):
            break
    return [replace(pair, verdict=verdict) for pair, verdict in zip(pairs, verdicts, strict=True)]


def _own_draws(backend: str, run: Observation) -> str:
    models = " and ".join(sorted(run.own_draws))
    return f"{backend} draws its own random numbers for {models}, so only the statistics can be compared."


def _require_same_neurons(done: dict[str, Observation]) -> None:
    (one, first), *others = ((name, Layout([run], only_recorded=True).size) for name, run in done.items())
    for other, count in others:
        if count != first:
            raise ValidationError("network", f"build(sim) recorded {first:,} neurons on {one} and {count:,} on {other}")


def _names(backends: str | Sequence[str], stock_too: bool = True) -> list[str]:
    listed = [name.strip() for name in backends.split(",")] if isinstance(backends, str) else list(backends)
    if not stock_too and (foreign := [name for name in listed if name in (*stock.STOCK, "neuron")]):
        raise ValidationError("backends", f"{foreign[0]} runs scripts and functions; our models need brian2 and nest")
    names = [stock.checked("backends", name) for name in listed]
    if len(names) < 2 or len(set(names)) < len(names):
        raise ValidationError(
            "backends", f"expected two different simulators or more, as in brian2,nest; got {backends!r}"
        )
    return names


def _refuse(reason: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValidationError(name, f"does not apply: {reason}")


def _say(words: str) -> None:
    print(words, file=sys.stderr, flush=True)
