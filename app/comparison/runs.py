"""Running what is compared: a function, or a script in a process of its own."""

import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import cloudpickle

from reverbnet.analysis.comparison.observation import Observation, Probe
from reverbnet.backends import loading, stock
from reverbnet.comparison.subjects import Subject
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.running import processes as worker_processes
from reverbnet.scripts import launching, processes, startup
from reverbnet.scripts.launching import Script, ScriptError
from reverbnet.scripts.seeding import Seeding
from reverbnet.scripts.watch import Enough, Watch

DEFAULT_DURATION = 1000.0  # ms


class Runs(Protocol):
    only_recorded: bool  # whether just the spikes that the code itself recorded are compared

    def first(self, backend: str) -> Observation: ...

    def again(self, backend: str, probe: Probe) -> Observation:
        """The same run, as far as the probe needs."""

    def other_seed(self, backend: str, shift: int) -> Observation: ...


class FunctionRuns:
    def __init__(self, subject_for: Callable[..., Subject], subject: Subject, seed: int, held: ExitStack) -> None:
        self._subject_for, self._subject, self._seed, self._held = subject_for, subject, seed, held
        self._workers: dict[str, Any] = {}
        self.only_recorded = True

    def first(self, backend: str) -> Observation:
        run = self._run(self._subject, backend, describe=True)
        if not any(group.recorded.any() for trial in run.trials for group in trial.groups.values()):
            raise ValidationError(
                "network", "build(sim) ran without recording spikes; call record('spikes') first, or leave out run()"
            )
        return run

    def again(self, backend: str, probe: Probe) -> Observation:
        return self._run(self._subject, backend, probe=probe)

    def other_seed(self, backend: str, shift: int) -> Observation:
        return self._run(self._subject_for(seed=self._seed + shift), backend, shift)

    def _run(self, subject: Subject, backend: str, shift: int = 0, **watching: Any) -> Observation:
        run = partial(_observed, subject, backend, Seeding(self._seed, shift), **watching)
        if backend not in stock.STOCK:
            return run()
        # A stock module cannot set the user's own simulation aside, so it gets a process.
        if backend not in self._workers:
            self._workers[backend] = self._held.enter_context(worker_processes.pool(_call_pickled, 1))
        return self._workers[backend].start(cloudpickle.dumps(run)).result()


def _call_pickled(call: Any) -> Any:
    return pickle.loads(call)()


def _observed(
    subject: Subject, backend: str, seeding: Seeding, describe: bool = False, probe: Probe | None = None
) -> Observation:
    def stop() -> None:
        raise Enough

    module = nullcontext(stock.load(backend)) if backend in stock.STOCK else loading.borrowed(backend)
    with module as sim, seeding.applied_to(sim, backend):
        watch = Watch(sim, backend, describe=describe)
        if probe:
            watch.aim(probe, stop)
        with watch.attached(), suppress(Enough):
            sim.setup(timestep=subject.dt)
            with seeding.applied():
                subject.build(sim)
                _run_the_rest(sim, watch, subject)
        return watch.finish()


def _run_the_rest(sim: Any, watch: Watch, subject: Subject) -> None:
    populations, now, ran_itself = watch.populations, sim.get_current_time(), watch.has_run
    if not populations and not ran_itself:
        raise ValidationError("network", "build(sim) made no population on the `sim` that it was given")
    if subject.duration is not None and subject.duration < now - 1e-9:
        raise ValidationError("duration", f"got {subject.duration:g} ms, but build(sim) itself ran for {now:g} ms")
    if not ran_itself:
        # Sources fire alike by construction, and are not compared unless the function asks for them.
        for population in [one for one in populations if one.receptor_types] or populations:
            if population.can_record("spikes"):
                population.record("spikes")
    if subject.duration is not None or not ran_itself:
        sim.run_until(subject.duration or DEFAULT_DURATION)


class ScriptRuns:
    """What the first run on each backend writes is kept under `files`. The later runs' files and words are dropped."""

    def __init__(self, script: Script, seed: int, files: Path) -> None:
        self._script, self._seed, self._files = script, seed, files
        self._origins: dict[str, list[tuple[processes.Address, int]]] = {}
        self.only_recorded = False

    def first(self, backend: str) -> Observation:
        code, run = self._run(backend, self._files / backend, _standard_error(), describe=True)
        if code:
            ending = f"exit code {code}" if code > 0 else f"the signal {signal.Signals(-code).name}"
            raise ScriptError(f"{self._script.path} ended with {ending} on {backend}; nothing was compared", code)
        if not any(group.heard for trial in run.trials for group in trial.groups.values()):
            raise ValidationError(str(self._script.path), f"it ran no PyNN population on {backend}; nothing to compare")
        return run

    def again(self, backend: str, probe: Probe) -> Observation:
        return self._run(backend, probe=processes.addressed(probe, self._origins[backend]))[1]

    def other_seed(self, backend: str, shift: int) -> Observation:
        """Its exit code does not count: a script may well assert the very spikes of its own seed."""
        return self._run(backend, shift=shift)[1]

    def _run(
        self, backend: str, files: Path | None = None, output: Any = subprocess.DEVNULL, **plan: Any
    ) -> tuple[int, Observation]:
        whole = startup.Plan(backend=backend, seed=self._seed, private=Path.cwd(), watched=True, **plan)
        with launching.scratch() as work:
            code = launching.launch(self._script, whole, work, files, output)
            if files is None and code in (-signal.SIGINT, -signal.SIGTERM):
                raise ScriptError(f"{self._script.path} was interrupted; nothing was compared", code)
            run, origins = processes.joined(work)
        self._origins.setdefault(backend, origins)
        return code, run


def _standard_error() -> int:
    sys.stderr.flush()
    return 2
