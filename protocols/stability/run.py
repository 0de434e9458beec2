"""The stability protocol."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.circuit import Circuit, States
from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.running.chunks import check_resources, run_chunks
from reverbnet.protocols.stability.perturbations import Perturbation, chosen
from reverbnet.protocols.stability.result import KIND, StabilityResult
from reverbnet.protocols.storage.files import PathLike
from reverbnet.protocols.storage.writer import Store, writing
from reverbnet.protocols.sweeps.cycles import BATCH_VALUES, around, grouped, least_states
from reverbnet.protocols.sweeps.origin import origin
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.runner import CircuitRunner

_CHUNK_VALUES = 2**24  # of perturbed states, roughly
_WITNESSES = 128  # perturbed states that are kept for the replay on Brian2

End = tuple[int, bytes]  # (period, least state) of a cycle, or (DEAD or UNSETTLED, b"")


def run_stability(
    sweep: SweepResult,
    *,
    voltage: float | Iterable[float] = (),
    steps: int | Iterable[int] = (),
    ticks: int | Iterable[int] = (),
    verify: bool = True,
    backend: str = "compiled",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> StabilityResult:
    """Perturb each regime in every way, at every phase of its cycle, and follow each trial to its end.

    The perturbations of Vidybida and Shchur 2017 always run: one neuron's voltage by ±0.5 %, ±0.1 % and ±1 step of its
    code, and one impulse by ±1 tick. Cells with inhibition also have each other variable moved by ±1, and each spike
    lost or one added. `voltage` (in %), `steps` and `ticks` add other sizes. Binding and threshold neurons have no
    voltage. With `verify`, trials of the compiled backend that `seed` picks are replayed on Brian2.
    """
    check_resources(workers, scheduler)
    parameters, circuit = origin(sweep), sweep.circuit
    perturbations, seed = chosen(circuit, voltage, steps, ticks), checks.whole("seed", seed, least=0)
    runner, verify = CircuitRunner(circuit, backend, sweep.limit), bool(verify) and backend == "compiled"
    parameters |= {"backend": backend, "perturbations": [one.label for one in perturbations]}
    states, periods = least_states(circuit, sweep.regimes)
    groups = grouped(2 * (periods * circuit.neurons + circuit.lines) * circuit.width, _CHUNK_VALUES) or [slice(0, 0)]
    work = _Trials(circuit, runner, seed, states, periods, list(product(perturbations, groups)))
    with writing(out, kind=KIND, parameters=parameters, seed=seed) as store:
        if not store.finished:
            known = [*states, *(store.array("new_state")[:] if store.chunks else [])]
            numbers = {state.tobytes(): number for number, state in enumerate(known, 1)}
            for outcome in run_chunks(
                work,
                store.remaining(len(work.tasks)),
                workers=workers,
                scheduler=scheduler,
                threads=backend == "compiled",
                progress=progress,
                label="Perturbing",
            ):
                _commit(store, store.chunks // len(groups), outcome, numbers)
            store.finish(summary={"replayed": _replay(runner, store, seed) if verify else 0})
    result = StabilityResult(store.result())
    if verify and not result.replayed:  # stored without its replay
        result.replayed = _replay(runner, store, seed)
    return result


class _Outcome(NamedTuple):
    trials: Counter[tuple[int, End]]  # by the regime's number and where it went
    witnesses: States


@dataclass(frozen=True, eq=False)
class _Trials:
    """One perturbation of one group of regimes to a chunk."""

    circuit: Circuit
    runner: CircuitRunner
    seed: int
    states: States
    periods: NDArray[np.int64]
    tasks: list[tuple[Perturbation, slice]]

    def __call__(self, index: int) -> _Outcome:
        trials: Counter[tuple[int, End]] = Counter()
        witnesses = []
        for sources, weights, perturbed in self._perturbed(*self.tasks[index]):
            settled = self.runner.settle(perturbed, None)
            ends = {DEAD: (DEAD, b""), UNSETTLED: (UNSETTLED, b"")}
            ends |= enumerate(zip(settled.periods.tolist(), map(np.ndarray.tobytes, settled.states), strict=True), 1)
            pairs = sources * len(ends) + settled.regime - UNSETTLED
            _, firsts, places = np.unique(pairs, return_index=True, return_inverse=True)
            for first, count in zip(firsts.tolist(), np.bincount(places, weights).tolist(), strict=True):
                transition = (int(sources[first]), ends[int(settled.regime[first])])
                if transition not in trials:
                    witnesses.append(perturbed[first].copy())
                trials[transition] += int(count)
        kept = np.random.default_rng([self.seed, index]).permutation(len(witnesses))[
            : -(-_WITNESSES // len(self.tasks))
        ]
        return _Outcome(trials, np.array([witnesses[k] for k in kept], np.int32).reshape(-1, self.circuit.width))

    def _perturbed(self, perturbation: Perturbation, group: slice) -> Iterator[tuple[NDArray[Any], ...]]:
        """Batches of regime numbers, counts of trials and perturbed states."""
        batch = max(1, BATCH_VALUES // self.circuit.width)
        for cycles, _, states in around(self.runner, self.states[group], self.periods[group]):
            changes = perturbation.changes(self.circuit, states)
            for start in range(0, len(changes.row), batch):
                part = slice(start, start + batch)
                yield group.start + 1 + cycles[changes.row[part]], changes.trials[part], changes.applied(states, part)


def _commit(store: Store, perturbation: int, outcome: _Outcome, numbers: dict[bytes, int]) -> None:
    """Cycles that no stimulus reached get the next free numbers."""
    transitions, new_periods, new_states = [], [], []
    for (source, (period, state)), trials in sorted(outcome.trials.items()):
        if state and state not in numbers:
            numbers[state] = len(numbers) + 1
            new_periods.append(period)
            new_states.append(state)
        transitions.append((perturbation, source, numbers[state] if state else period, trials))
    store.commit(
        {
            "transitions": np.array(sorted(transitions), dtype=np.int64).reshape(-1, 4),
            "new_period": np.array(new_periods, dtype=np.int64),
            "new_state": np.frombuffer(b"".join(new_states), np.int32).reshape(-1, outcome.witnesses.shape[1]),
            "witness": outcome.witnesses,
        }
    )


def _replay(runner: CircuitRunner, store: Store, seed: int) -> int:
    witnesses = np.random.default_rng(seed).permutation(store.array("witness")[:])[:_WITNESSES]
    return runner.verify(witnesses, None, runner.settle(witnesses, None), seed) if len(witnesses) else 0
