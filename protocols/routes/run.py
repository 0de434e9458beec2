"""The routes protocol."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.circuit import Circuit, States, Triggers
from reverbnet.models.errors import VerificationError
from reverbnet.models.settled import DEAD
from reverbnet.protocols.routes.members import Members, fitting, members
from reverbnet.protocols.routes.merging import Forest, hashed, least
from reverbnet.protocols.routes.result import CAUSES, KIND, NODE_FIELDS, NONE, Integers, RoutesResult
from reverbnet.protocols.running.chunks import check_resources, run_chunks
from reverbnet.protocols.storage.files import PathLike
from reverbnet.protocols.storage.writer import Store, writing
from reverbnet.protocols.sweeps.cycles import BATCH_VALUES, around, grouped, least_states
from reverbnet.protocols.sweeps.origin import origin
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.runner import CircuitRunner
from reverbnet.protocols.sweeps.stimuli import ListedStimuli, Stimuli

_CHUNK_VALUES = 2**20  # of starting states
_REPLAYED_MERGES = 256

Arrays = dict[str, NDArray[Any]]


def run_routes(
    sweep: SweepResult,
    *,
    most: int | None = None,
    verify: bool = True,
    backend: str = "compiled",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> RoutesResult:
    """Follow each domain's stimuli from their last trigger, and find by exact state where and why they merge.

    A domain of more than `most` stimuli is sampled with `seed`. By default that happens only to keep the whole under
    five million stimuli, or its memory under about a gigabyte. With `verify`, examples of the merges that the compiled
    backend finds are replayed on Brian2.
    """
    check_resources(workers, scheduler)
    parameters, circuit, seed = origin(sweep), sweep.circuit, checks.whole("seed", seed, least=0)
    runner = CircuitRunner(circuit, backend, sweep.limit)
    sizes = np.array([sweep.dead, *(regime.domain_size for regime in sweep.regimes)], dtype=np.int64)
    most = min(fitting(sizes, circuit.width) if most is None else checks.whole("most", most), int(sizes.max()))
    followed, verify = np.minimum(sizes, most), bool(verify) and backend == "compiled"
    parameters |= {"backend": backend, "most": most}
    with writing(out, kind=KIND, parameters=parameters, seed=seed) as store:
        if not store.finished:
            stimuli = sweep.stimuli
            if isinstance(stimuli, ListedStimuli):  # a cluster's workers cannot read this machine's files
                stimuli = replace(stimuli, rows=stimuli[:])
            chosen, groups = members(sweep, sizes, followed, seed), grouped(followed * circuit.width, _CHUNK_VALUES)
            states, periods = least_states(circuit, sweep.regimes)
            for arrays in run_chunks(
                _Domains(circuit, runner, stimuli, chosen, followed, states, periods, groups),
                store.remaining(len(groups)),
                workers=workers,
                scheduler=scheduler,
                threads=backend == "compiled",
                progress=progress,
                label="Following",
            ):
                store.commit(arrays)
            store.finish(
                summary={"replayed": _replay(store, sweep, seed) if verify else 0},
                arrays={"domain_size": sizes, "followed": followed, "period": np.append(0, periods), **_cycles(sweep)},
            )
    result = RoutesResult(store.result())
    if verify and not result.replayed:  # stored without its replay
        result.replayed = _replay(store, sweep, seed)
    return result


@dataclass(frozen=True, eq=False)
class _Domains:
    """One group of domains to a chunk."""

    circuit: Circuit
    runner: CircuitRunner
    stimuli: Stimuli
    members: Members
    followed: Integers
    states: States  # of regimes 1, 2, …
    periods: Integers
    groups: list[slice]

    def __call__(self, index: int) -> Arrays:
        group = self.groups[index]
        span = slice(self.followed[: group.start].sum(), self.followed[: group.stop].sum())
        indices, depths = self.members.stimuli[span], self.members.relaxation[span].astype(np.int64)
        count, triggers = group.stop - group.start, self.stimuli[indices]
        domains = np.repeat(np.arange(count), self.followed[group])
        forest = Forest(self.circuit, self.runner, self._starts(triggers), depths, domains)
        roots = np.flatnonzero(forest.nodes["parent"] == NONE)
        forest.nodes["phase"][roots] = self._phases(forest.ends, group.start + forest.nodes["domain"][roots])
        examples = sorted(forest.examples.items())
        starts = np.array([example.starts for _, example in examples], dtype=np.int64).reshape(-1, 2)
        facts = np.array([(group.start + d, cause, one.depth) for (d, cause), one in examples], np.int64).reshape(-1, 3)
        states = np.array([example.states for _, example in examples], dtype=np.int32)
        return {
            **_trees(forest.nodes, indices, count),
            **_tallies(forest.nodes, roots, self.circuit.fired(forest.ends), count),
            "entries": _entries(forest.nodes, group.start),
            "approach_spikes": forest.spikes[:, 1:],
            "approach_spike_count": np.bincount(forest.spikes[:, 0], minlength=count),
            "example": np.column_stack([facts[:, :2], indices[starts], depths[starts] - facts[:, 2:]]),
            "example_triggers": triggers[starts],
            "example_states": states.reshape(-1, 3, self.circuit.width),
        }

    def _starts(self, triggers: Triggers) -> States:
        """The state at each stimulus's last trigger."""
        last, starts = triggers.max(axis=1, initial=0), self.circuit.at_rest(len(triggers))
        batch = max(1, BATCH_VALUES // (self.stimuli.window * self.circuit.width))
        for start in range(0, len(triggers), batch):
            ticks = last[start : start + batch]
            traced = self.runner.trace(None, triggers[start : start + batch], int(ticks.max()) + 1)
            starts[start : start + batch] = traced[np.arange(len(ticks)), ticks]
        return starts

    def _phases(self, ends: States, regimes: Integers) -> Integers:
        """Where on its cycle each of these states lies. One that is not where the sweep says is an error."""
        phases, live = np.full(len(ends), NONE), np.flatnonzero(regimes != DEAD)
        sought, hashes = {ends[end].tobytes(): end for end in live}, hashed(ends[live])
        cycles = np.unique(regimes[live]) - 1
        for _, phase, states in around(self.runner, self.states[cycles], self.periods[cycles]):
            for row in np.flatnonzero(np.isin(hashed(states), hashes)):
                if (end := sought.get(states[row].tobytes())) is not None:
                    phases[end] = phase[row]
        for regime in regimes[np.where(regimes == DEAD, ~self.circuit.dead(ends), phases == NONE)][:1]:
            backend = self.runner.backend
            raise VerificationError(f"on {backend}, a stimulus of regime {regime} does not end as in the sweep")
        return phases


def _trees(nodes: Arrays, indices: Integers, count: int) -> Arrays:
    """The nodes, domain by domain, with parents counted from their domain's first node."""
    order, sizes = np.argsort(nodes["domain"], kind="stable"), np.bincount(nodes["domain"], minlength=count)
    place = np.argsort(order) - (np.cumsum(sizes) - sizes)[nodes["domain"]]
    local = nodes | {"parent": np.where(nodes["parent"] == NONE, NONE, place[nodes["parent"]])}
    stored = {f"node_{name}": local[name][order].astype(np.int32) for name in NODE_FIELDS}
    return stored | {"node_stimulus": indices[nodes["stimulus"][order]], "node_count": sizes}


def _tallies(nodes: Arrays, roots: Integers, spikes: NDArray[np.bool_], count: int) -> Arrays:
    def tally(which: NDArray[Any]) -> Integers:
        return np.bincount(nodes["domain"][which], minlength=count)

    entered, fired = nodes["branches"][roots] > 0, np.count_nonzero(spikes, axis=1) > 0
    meetings = np.flatnonzero(np.bincount(nodes["parent"][nodes["parent"] != NONE]) > 1)
    return {
        "merges": np.column_stack([tally(nodes["cause"] == cause) for cause in range(len(CAUSES))]),
        "entry_firing": np.column_stack([tally(roots[entered & fired]), tally(roots[entered & ~fired])]),
        "last_meeting": least(nodes["domain"][meetings], nodes["depth"][meetings], count),
    }


def _entries(nodes: Arrays, first_regime: int) -> Integers:
    rows = np.column_stack([first_regime + nodes["domain"], nodes["phase"], nodes["stimuli"], nodes["branches"]])
    return np.unique(rows[nodes["phase"] != NONE], axis=0)


def _cycles(sweep: SweepResult) -> Arrays:
    spikes = [np.column_stack([regime.spike_ticks, regime.spike_neurons]) for regime in sweep.regimes]
    spikes.insert(DEAD, np.zeros((0, 2), dtype=np.int64))
    return {"cycle_spikes": np.concatenate(spikes), "cycle_spike_count": np.array([len(some) for some in spikes])}


def _replay(store: Store, sweep: SweepResult, seed: int) -> int:
    """Step both states of some merges on Brian2, those without a firing first."""
    regimes, causes = store.array("example")[:, :2].T
    picked = np.lexsort([np.random.default_rng(seed).random(len(causes)), causes == 0])[:_REPLAYED_MERGES]
    if not len(picked):
        return 0
    states = store.array("example_states")[picked]
    traced = CircuitRunner(sweep.circuit, "brian2", sweep.limit).trace(
        states[:, :2].reshape(-1, states.shape[2]), None, 1
    )
    for wrong in np.flatnonzero((traced[:, 0] != states[:, 2].repeat(2, axis=0)).any(axis=1))[:1]:
        regime = regimes[picked[wrong // 2]]
        raise VerificationError(f"a merge that the compiled kernel found in regime {regime} does not happen on Brian2")
    return len(picked)
