"""The sweep: every stimulus of a network, followed to its regime."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from reverbnet.models import checks
from reverbnet.models.circuit import Circuit
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.running import notice
from reverbnet.protocols.running.chunks import check_resources
from reverbnet.protocols.storage.files import PathLike
from reverbnet.protocols.storage.writer import writing
from reverbnet.protocols.sweeps.replay import replay
from reverbnet.protocols.sweeps.result import KIND, SweepResult
from reverbnet.protocols.sweeps.runner import DEFAULT_LIMIT, CircuitRunner
from reverbnet.protocols.sweeps.spans import Spans
from reverbnet.protocols.sweeps.spikes import RegimeSpikes, regime_spikes
from reverbnet.protocols.sweeps.stimuli import ListedStimuli, Stimuli, choose_stimuli, own_stimuli
from reverbnet.protocols.sweeps.tally import Tally

PYNN_TIMESTEP = 0.1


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
    `sim.setup`. The stimuli are all those of a `window` of ticks or, with `stimuli="subsets"`, all subsets of the
    neurons; a seeded `sample` of so many of either; or your own `stimuli`: one row each, with a trigger tick (or −1)
    for each neuron. A run that takes more than `limit` ticks counts as unsettled. `verify` checks the compiled backend
    on Brian2: each regime's spikes, its first stimulus, and 200 other stimuli. The result is stored in `out`, where an
    interrupted sweep resumes, or else in a temporary folder.

    >>> from reverbnet.models import Ring
    >>> len(sweep(Ring(net=4)).regimes)
    18
    """
    check_resources(workers, scheduler)
    plan = planned(
        network, window=window, sample=sample, stimuli=stimuli, dt=dt, limit=limit, backend=backend, seed=seed
    )
    return run_sweep(plan, verify=verify, out=out, workers=workers, scheduler=scheduler, progress=progress)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """All that determines a sweep's result, and one thing that only decides its speed."""

    name: str
    model: dict[str, Any] | None
    circuit: Circuit
    stimuli: Stimuli
    backend: str
    limit: int
    seed: int
    unrolls: bool = True  # whether a step may be compiled for this network's shape; the result is the same

    def runner(self) -> CircuitRunner:
        return CircuitRunner(self.circuit, self.backend, self.limit, len(self.stimuli) * self.unrolls)

    def parameters(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "model": self.model,
            "stimuli": _stimulus_parameters(self.stimuli),
            "backend": self.backend,
            "limit": self.limit,
            "circuit": self.circuit.to_json(),
        }


def planned(
    network: Reverberating | Callable[[Any], Any],
    *,
    window: int | None = None,
    sample: int | None = None,
    stimuli: ArrayLike | None = None,
    dt: float | None = None,
    limit: int = DEFAULT_LIMIT,
    backend: str = "compiled",
    seed: int = 0,
) -> Plan:
    """Check the request and read the network. Nothing is run or written."""
    seed = checks.whole("seed", seed, least=0)
    circuit, name, model = _described(network, dt)
    runner = CircuitRunner(circuit, backend, limit)
    window, stimuli = own_stimuli(network, window, stimuli)
    chosen = choose_stimuli(runner.circuit.neurons, window, sample, stimuli, seed, backend)
    return Plan(
        name=name, model=model, circuit=runner.circuit, stimuli=chosen, backend=backend, limit=runner.limit, seed=seed
    )


def run_sweep(
    plan: Plan,
    *,
    verify: bool = True,
    out: PathLike | None = None,
    durable: bool = True,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> SweepResult:
    runner, stimuli = plan.runner(), plan.stimuli
    compiled = plan.backend == "compiled"
    with writing(out, kind=KIND, parameters=plan.parameters(), seed=plan.seed, durable=durable) as store:
        if not store.finished:
            with notice.if_slow("Preparing the kernel; its first use compiles it, in a few seconds", progress):
                spans = Spans.fitted(runner, stimuli)
            tally = Tally(store, plan.circuit.width)
            tally.run(
                spans,
                stimuli,
                spans.batch,
                workers=workers,
                scheduler=scheduler,
                threads=compiled,
                progress=progress,
                label=f"Sweeping {plan.name}",
            )
            spikes = regime_spikes(runner, tally.catalogue.states, tally.catalogue.periods)
            replayed = replay(runner, stimuli, store, spikes, plan.seed, progress) if verify and compiled else {}
            store.finish(
                {"dead": tally.dead, "unsettled": tally.unsettled, "replayed": 0, **replayed},
                {"domain_size": tally.domain_sizes, **spikes._asdict()},
            )
    result = SweepResult(store.result())
    if verify and compiled and not (result.replayed and result.replayed_regimes == len(result.regimes)):
        spikes = RegimeSpikes(*(store.array(name)[:] for name in RegimeSpikes._fields))  # stored without its replay
        vars(result).update(replay(runner, stimuli, store, spikes, plan.seed, progress))
    return result


def _described(network: Any, dt: float | None) -> tuple[Circuit, str, dict[str, Any] | None]:
    if isinstance(network, Reverberating):
        if dt is not None:
            raise ValidationError("dt", f"a {type(network).__name__} has its own dt; give it there")
        return network.circuit(), network.label, network.parameters()
    if isinstance(network, type) or not callable(network):
        expected = "a Ring, Lattice or Wired with its parameters, or a function build(sim)"
        raise ValidationError("network", f"expected {expected}; got {network!r}")
    from reverbnet.backends.reading import read_circuit  # PyNN takes longer to import than a small sweep to run

    circuit = read_circuit(network, PYNN_TIMESTEP if dt is None else checks.positive("dt", dt))
    name = getattr(network, "__name__", "")
    return circuit, name if name.isidentifier() else "network", None


def _stimulus_parameters(stimuli: Stimuli) -> dict[str, Any]:
    parameters = {"kind": stimuli.kind, "window": stimuli.window, "count": len(stimuli)}
    if isinstance(stimuli, ListedStimuli):
        parameters["sha256"] = hashlib.sha256(stimuli.rows.astype("<i4").tobytes()).hexdigest()
    return parameters
