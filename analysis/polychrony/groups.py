"""Polychronous groups and their measures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from reverbnet.analysis.polychrony import kernels
from reverbnet.analysis.polychrony.recording import Recording
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.polychrony.result import Responses

_MOST_VOTES = 2**26  # shifts × groups in one pass


@dataclass(frozen=True, eq=False)
class Group:
    """Spikes that recur together: neuron `neurons[k]` fires `times[k]` ms after the first member.

    Its activity in a response is its largest overlap with it over all shifts. `least_activity` is taken over the
    responses to its own stimulus. `selectivity` is the share of other stimuli's responses whose activity is lower;
    it is NaN if there are none.
    """

    label: Any
    neurons: np.ndarray = field(repr=False)
    times: np.ndarray = field(repr=False)
    least_activity: int
    selectivity: float
    bin_size: float = field(repr=False)

    @property
    def size(self) -> int:
        return len(self.neurons)

    @property
    def strength(self) -> float:
        """The least activity as a share of the size; 0 for an empty group."""
        return self.least_activity / max(self.size, 1)


class Scorer:
    """An index from each neuron to the groups' members on it, so that a response costs only the votes of its spikes."""

    def __init__(self, members: Sequence[tuple[np.ndarray, np.ndarray]], neurons: int) -> None:
        self._members, self._neurons = members, neurons
        sizes = [len(neuron) for neuron, _ in members]
        neuron, tick = (np.concatenate(part).astype(np.int64) for part in zip(*members, strict=True))
        order = np.argsort(neuron, kind="stable")
        self._span = int(tick.max(initial=0))
        slots = (self._span - tick) * len(members) + np.repeat(np.arange(len(members)), sizes)
        self._slots = slots[order].astype(np.uint32)
        self._slot_starts = np.searchsorted(neuron[order], np.arange(neurons + 1)).astype(np.uint64)
        self._dtype = np.uint16 if max(sizes) < 2**16 else np.uint32

    def activity(self, responses: Responses) -> np.ndarray:
        """(responses, groups)."""
        count = len(self._members)
        if count > 1 and (self._span + int(responses.tick.max(initial=0))) * count > _MOST_VOTES:
            halves = self._members[: count // 2], self._members[count // 2 :]
            return np.hstack([Scorer(half, self._neurons).activity(responses) for half in halves])
        overlaps = np.zeros((len(responses), count), self._dtype)
        kernels.best_overlaps(
            responses.neuron, responses.tick, responses.starts, self._slot_starts, self._slots, self._span, overlaps
        )
        return overlaps.astype(np.int32)


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Sequence[Group]):
    """One group for each stimulus, in the order of the sorted `labels`, among so many `neurons`."""

    labels: np.ndarray
    neurons: int
    bin_size: float
    _groups: tuple[Group, ...]
    _scorer: Scorer
    # The mean and variance of each group's activity under the other stimuli.
    _chance: np.ndarray
    _variance: np.ndarray

    def __len__(self) -> int:
        return len(self._groups)

    def __getitem__(self, index: Any) -> Any:
        return self._groups[index]

    def __repr__(self) -> str:
        return f"<{len(self):,} groups, {self.summary()['selective']:,} of selectivity 1>"

    @cached_property
    def dependence(self) -> np.ndarray:
        """(groups, groups): common neurons over the |A|·|B|/N of chance. NaN on the diagonal and for empty groups."""
        sets = [np.unique(group.neurons) for group in self]
        sizes = np.array([len(neurons) for neurons in sets])
        rows = np.repeat(np.arange(len(self)), sizes)
        holds = sparse.csr_array((np.ones(len(rows)), (rows, np.concatenate(sets))), (len(self), max(self.neurons, 1)))
        with np.errstate(invalid="ignore"):
            ratios = (holds @ holds.T).toarray() * self.neurons / np.outer(sizes, sizes)
        np.fill_diagonal(ratios, np.nan)
        return ratios

    def activity(self, trials: Any) -> np.ndarray:
        """(trials, groups): each group's largest overlap with each trial, over all shifts."""
        recording = self._recording(trials)
        order = np.argsort(recording.blocks, kind="stable")
        activity = np.empty((len(order), len(self)), np.int32)
        activity[order] = np.concatenate(list(recording.map(self._scorer.activity, np.ones(len(order), bool), None)))
        return activity

    def evidence(self, activity: np.ndarray) -> np.ndarray:
        """Activities as standard deviations above what other stimuli evoke, so that unlike groups can be compared."""
        return (activity - self._chance) / np.sqrt(self._variance + 1)

    def table(self) -> dict[str, list[Any]]:
        """Columns with one row for each group, ready for `pandas.DataFrame`."""
        names = ("label", "size", "least_activity", "strength", "selectivity")
        return {name: [getattr(group, name) for group in self] for name in names}

    def summary(self) -> dict[str, Any]:
        table, pairs = self.table(), self.dependence[np.isfinite(self.dependence)]
        return {
            "stimuli": len(self),
            "selective": table["selectivity"].count(1),
            "mean_size": float(np.mean(table["size"])),
            "mean_strength": float(np.mean(table["strength"])),
            "least_strength": min(table["strength"]),
            "mean_selectivity": float(np.mean(table["selectivity"])) if len(self) > 1 else None,
            "mean_dependence": float(pairs.mean()) if len(pairs) else None,
        }

    def _recording(self, trials: Any) -> Recording:
        recording = Recording.of(trials, bin_size=self.bin_size, unlabelled=True)
        if recording.neurons not in (0, self.neurons):
            raise ValidationError(
                "trials", f"expected the {self.neurons:,} neurons of the groups, got {recording.neurons:,}"
            )
        return recording


def accuracy(groups: Groups, recording: Recording, kept: np.ndarray, workers: int | None = None) -> float:
    """The share of the kept presentations in which the right stimulus's group has the most evidence."""

    def right(responses: Responses) -> int:
        return int((groups.evidence(groups._scorer.activity(responses)).argmax(axis=1) == responses.stimulus).sum())

    return sum(recording.map(right, kept, workers)) / int(kept.sum())
