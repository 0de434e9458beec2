"""The sweep: every stimulus of a network, followed to its regime."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.backends.reading import read_circuit
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Reverberating
from reverbnet.models.settled import Settled
from reverbnet.protocols.running import notice
from reverbnet.protocols.running.chunks import check_resources, run_chunks
from reverbnet.protocols.storage.files import PathLike
from reverbnet.protocols.storage.writer import Store, writing
from reverbnet.protocols.sweeps import cycles
from reverbnet.protocols.sweeps.result import KIND, SweepResult
from reverbnet.protocols.sweeps.runner import DEFAULT_LIMIT, CircuitRunner, replay_choice
from reverbnet.protocols.sweeps.stimuli import ListedStimuli, Stimuli, choose_stimuli
from reverbnet.protocols.sweeps.tally import Chunk, Tally

PYNN_TIMESTEP = 0.1
_PILOT_RUNS = 1024
_FEWEST_RUNS = 64  # fill the kernel's lanes
_CHUNK_STEPS = 2**33  # ticks times numbers of state, for a chunk of runs that do not merge: a second or two


def sweep(
    network: Reverberating | Callable[[Any], Any],
    *,
    window: int | None = None,
    sample: int | None = None,
    stimuli: ArrayLike | None = None,
    dt: float | None = None,
    limit: int = DEFAULT_LIMIT,
    verify: bool = True,
    backend: str = "compiled",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> SweepResult:
    """Follow each stimulus until the network dies or repeats a state.

    `network` is a Ring, Lattice or Wired, or a PyNN function `build(sim)`, whose time step is `dt` unless it calls
    `sim.setup`. The stimuli are all those of a `window` of ticks, a seeded `sample` of so many of them, or your own
    `stimuli`: one row each, with a trigger tick (or −1) for each neuron. A run that takes more than `limit` ticks
    counts as unsettled. `verify` replays part of the compiled backend's answer on Brian2. The result is stored in
    `out`, where an interrupted sweep resumes, or else in a temporary folder.

    >>> from reverbnet.models import Ring
    >>> len(sweep(Ring(net=4)).regimes)
    18
    """
    check_resources(workers, scheduler)
    seed = checks.whole("seed", seed, least=0)
    build, dt, name, model = _described(network, dt)
    runner = CircuitRunner(read_circuit(build, dt), backend, limit)
    if window is None and stimuli is None and isinstance(network, Reverberating):
        window = network.stimulus_window
    chosen = choose_stimuli(runner.circuit.neurons, window, sample, stimuli, seed, backend)
    parameters = {
        "name": name,
        "model": model,
        "stimuli": _stimulus_parameters(chosen),
        "backend": backend,
        "limit": runner.limit,
        "circuit": runner.circuit.to_json(),
    }
    verify = verify and backend == "compiled"
    with writing(out, kind=KIND, parameters=parameters, seed=seed) as store:
        if not store.finished:
            with notice.if_slow("Preparing the kernel; its first use compiles it, in about 15 s", progress):
                work = _Work(runner, chosen, _chunk_size(runner, chosen))
            running = {"workers": workers, "scheduler": scheduler, "progress": progress, "label": f"Sweeping {name}"}
            tally = _run(work, store, running)
            replayed = _replay(runner, chosen, store, seed, progress) if verify else 0
            store.finish(
                {"dead": tally.dead, "unsettled": tally.unsettled, "replayed": replayed},
                {"domain_size": tally.domain_sizes, **_spikes(runner, tally)},
            )
    result = SweepResult(store.result())
    if verify and not result.replayed:  # stored without its replay
        result.replayed = _replay(runner, chosen, store, seed, progress)
    return result


@dataclass(frozen=True)
class _Work:
    runner: CircuitRunner
    stimuli: Stimuli
    size: int

    def triggers(self, index: int) -> NDArray[np.int32]:
        return self.stimuli[index * self.size : (index + 1) * self.size]

    def __call__(self, index: int) -> Chunk:
        return Chunk.of(self.runner.settle(None, self.triggers(index)))


def _run(work: _Work, store: Store, running: dict[str, Any]) -> Tally:
    tally, left = Tally(store, work.runner.circuit.width), store.remaining(-(-len(work.stimuli) // work.size))
    chunks = run_chunks(work, left, threads=work.runner.backend == "compiled", **running)
    for index, chunk in enumerate(chunks, left.start):
        listed = {"stimuli": work.triggers(index)} if isinstance(work.stimuli, ListedStimuli) else {}
        tally.commit(chunk, **listed)
    return tally


def _described(network: Any, dt: float | None) -> tuple[Callable[[Any], Any], float, str, dict[str, Any] | None]:
    if isinstance(network, Reverberating):
        if dt is not None:
            raise ValidationError("dt", f"a {type(network).__name__} has its own dt; give it there")
        return network.build, network.dt, network.label, network.parameters()
    if isinstance(network, type) or not callable(network):
        expected = "a Ring, Lattice or Wired with its parameters, or a function build(sim)"
        raise ValidationError("network", f"expected {expected}; got {network!r}")
    name = getattr(network, "__name__", "")
    return (
        network,
        PYNN_TIMESTEP if dt is None else checks.positive("dt", dt),
        name if name.isidentifier() else "network",
        None,
    )


def _stimulus_parameters(stimuli: Stimuli) -> dict[str, Any]:
    parameters = {"kind": stimuli.kind, "window": stimuli.window, "count": len(stimuli)}
    if isinstance(stimuli, ListedStimuli):
        parameters["sha256"] = hashlib.sha256(stimuli.rows.astype("<i4").tobytes()).hexdigest()
    return parameters


def _chunk_size(runner: CircuitRunner, stimuli: Stimuli) -> int:
    """Large enough to hide fixed costs, and small enough to keep all workers busy. It must not depend on them."""
    most, least = (2**26, 2**21) if runner.backend == "compiled" else (2**20, 2**20)
    size = min(most // runner.circuit.width, max(least // runner.circuit.width, len(stimuli) // 16))
    # The pilot also compiles the kernel, which would otherwise spoil the estimate of the time left.
    pilot = np.linspace(0, len(stimuli) - 1, min(_PILOT_RUNS, len(stimuli))).astype(np.int64)
    if runner.backend == "compiled" and not runner.merges(stimuli[pilot]):
        size = min(size, max(_FEWEST_RUNS, _CHUNK_STEPS // (runner.limit * runner.circuit.width)))
    return 1 << max(size, 1).bit_length() - 1


def _replay(runner: CircuitRunner, stimuli: Stimuli, store: Store, seed: int, progress: bool) -> int:
    """Check what is stored, so that the numbering and the writing are checked too."""
    array = store.array
    runs = replay_choice(array("first_stimulus")[:], len(stimuli), seed)
    claimed = Settled(array("regime")[runs], array("relaxation")[runs], array("period")[:], array("state")[:])
    with notice.if_slow(f"Replaying {len(runs):,} stimuli on Brian2 (--no-verify skips this)", progress):
        runner.replay(None, stimuli[runs], claimed)
    return len(runs)


def _spikes(runner: CircuitRunner, tally: Tally) -> dict[str, NDArray[Any]]:
    """Each regime's spikes over one period, as (tick, neuron) rows in order."""
    states, periods = tally.catalogue.states, tally.catalogue.periods
    found = [np.empty((0, 3), dtype=np.int64)]
    for group in cycles.grouped(periods * runner.circuit.width, cycles.BATCH_VALUES):
        for phases in cycles.around(runner, states[group], periods[group]):
            row, neuron = np.nonzero(runner.circuit.fired(phases.states))
            found.append(np.column_stack([group.start + phases.cycle[row], phases.phase[row], neuron]))
    spikes = np.concatenate(found)
    spikes = spikes[np.lexsort(spikes.T[::-1])]
    return {"spike_count": np.bincount(spikes[:, 0], minlength=len(periods)), "spikes": spikes[:, 1:].astype(np.int32)}
