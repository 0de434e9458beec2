"""Stored routes: for each domain, the tree in which its trajectories merge, and their spikes on the way."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.circuit import States, Triggers
from reverbnet.models.settled import DEAD
from reverbnet.protocols.sweeps.origin import SweepSequel

KIND = "routes"
NONE = -1  # as a parent, a cause or a phase
# Stored as their indices. Where several apply, the first counts.
CAUSES = ("firing", "deaf tick", "forgetting", "rounding", "equal input")
ROUTE_KINDS = {"A": "merge before the cycle", "B": "meet at one entry point", "C": "enter at several points"}

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class MergingTree:
    """A node is a state at which a trajectory starts, trajectories meet, or they enter the cycle.

    The starts come first, one for each stimulus, and a parent comes after its children. Entry points have no parent.
    """

    regime: int
    dt: float
    parent: Integers
    depth: Integers  # ticks until the cycle, or until death
    stimuli: Integers  # how many trajectories pass through
    stimulus: Integers  # the index of the first of them in the sweep
    branches: Integers  # how many different states lead to it; 2 or more make it a merge
    cause: Integers  # of a merge, as an index of CAUSES
    phase: Integers  # of an entry point, in ticks after the regime's least state


NODE_FIELDS = ("parent", "depth", "stimuli", "stimulus", "branches", "cause", "phase")


class Merge(NamedTuple):
    """Two trajectories whose states were different `before`, and are both `after` a tick later."""

    regime: int
    cause: str
    stimuli: tuple[int, int]
    ticks: tuple[int, int]  # from each stimulus's last trigger to the merge
    triggers: Triggers
    before: States
    after: States


class RoutesResult(SweepSequel):
    """Arrays over domains are indexed by the regime's number, so row 0 is that of the stimuli that die."""

    @cached_property
    def domain_sizes(self) -> Integers:
        return self._whole("domain_size")

    @cached_property
    def followed(self) -> Integers:
        """Less than its size where a domain was sampled."""
        return self._whole("followed")

    @cached_property
    def merges(self) -> Integers:
        """(domains, causes): how many states are reached from two or more others."""
        return self._whole("merges")

    @cached_property
    def entries(self) -> Integers:
        """Rows of (regime, phase, stimuli, branches) for every entry point, in order."""
        return self._whole("entries")

    @cached_property
    def entry_counts(self) -> Integers:
        return np.bincount(self.entries[:, 0], minlength=self.regime_count + 1)

    @cached_property
    def last_meetings(self) -> Integers:
        """How many ticks before the cycle trajectories last meet, or −1 if none do."""
        return self._whole("last_meeting")

    @cached_property
    def kinds(self) -> dict[int, str]:
        """For each regime's number, its letter in Figure 6 of Vidybida and Shchur 2017: a key of ROUTE_KINDS."""
        letters = np.where(self.entry_counts > 1, "C", np.where(self.last_meetings == 0, "B", "A"))
        return dict(enumerate(letters[1:].tolist(), 1))

    @cached_property
    def examples(self) -> tuple[Merge, ...]:
        """One merge for each domain and each cause that occurs in it."""
        rows, triggers, states = (self._stored.array(f"example{part}")[:] for part in ("", "_triggers", "_states"))
        return tuple(
            Merge(regime, CAUSES[cause], (a, b), (tick_a, tick_b), triggers[k], states[k, :2], states[k, 2])
            for k, (regime, cause, a, b, tick_a, tick_b) in enumerate(rows.tolist())
        )

    def tree(self, regime: int) -> MergingTree:
        nodes = self._span("node_count", regime)
        fields = (self._stored.array(f"node_{name}")[nodes].astype(np.int64) for name in NODE_FIELDS)
        return MergingTree(int(regime), self.dt, *fields)

    def approach_spikes(self, regime: int) -> Integers:
        """Rows of (tick after the last trigger, neuron, trajectories) for the spikes fired before the cycle."""
        return np.asarray(self._stored.array("approach_spikes")[self._span("approach_spike_count", regime)])

    def cycle(self, regime: int) -> tuple[int, Integers]:
        """The period in ticks, 0 for death, and rows of (phase, neuron) for its spikes."""
        spikes = self._stored.array("cycle_spikes")[self._span("cycle_spike_count", regime)]
        return int(self._stored.array("period")[int(regime)]), spikes

    def summary(self) -> dict[str, Any]:
        """`merges` and `entries` are over the periodic regimes, as in the paper."""
        kinds, (fired, unfired) = list(self.kinds.values()), self._whole("entry_firing")[1:].sum(axis=0).tolist()
        return super().summary() | {
            "stimuli": int(self.domain_sizes.sum()),
            "followed": int(self.followed.sum()),
            "kinds": {letter: kinds.count(letter) for letter in ROUTE_KINDS},
            "route_kinds": kinds,
            "entry_points": self.entry_counts[1:].tolist(),
            "merges": _by_firing(self.merges[1:].sum(axis=0)),
            "dead_merges": _by_firing(self.merges[DEAD]),
            "entries": {"with_firing": fired, "without_firing": unfired},
        }

    def _whole(self, name: str) -> Integers:
        return np.asarray(self._stored.array(name), dtype=np.int64)

    def _span(self, counts: str, regime: int) -> slice:
        number = checks.whole("regime", regime, least=0, most=self.regime_count)
        lengths = self._whole(counts)
        return slice(int(lengths[:number].sum()), int(lengths[: number + 1].sum()))


def _by_firing(counts: Integers) -> dict[str, Any]:
    fired, *others = counts.tolist()
    return {"with_firing": fired, "without_firing": sum(others), "causes": dict(zip(CAUSES[1:], others, strict=True))}
