"""Following regimes from point to point. A track is one regime, at all the points that have it."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.scans.flows import Flows
from reverbnet.protocols.scans.grid import Step
from reverbnet.protocols.scans.patterns import Numbers, Patterns


class Passage(NamedTuple):
    """A step at which a track is born or dies.

    `stimuli` counts where its stimuli came from, or go to: by track, with 0 for death and −1 for unsettled. It is None
    if the two points have different stimuli.
    """

    parameter: str
    before: int
    after: int
    stimuli: dict[int, int] | None


@dataclass(frozen=True, eq=False)
class Track:
    """One regime across a scan. At `points[k]` it is the regime numbered `regimes[k]` of that point's sweep."""

    number: int
    points: Numbers = field(repr=False)
    regimes: Numbers = field(repr=False)
    born: list[Passage]
    dies: list[Passage]


class Following:
    """`track_of[point][k]` is the track of that point's regime k + 1. `flows` has tracks in place of regimes."""

    def __init__(self, patterns: Sequence[Patterns], flows: Mapping[Step, Flows | None]) -> None:
        arriving = defaultdict(list)
        for step, rows in flows.items():
            arriving[step.after].append((step.before, rows))
        self.track_of: list[Numbers] = []
        self._order: dict[int, int] = {}  # of each track
        self._having: dict[int, dict[int, None]] = defaultdict(dict)  # each pattern's tracks, the oldest first
        for point, own in enumerate(patterns):
            self.track_of.append(self._matched(own, arriving[point]))
        self.flows = {step: None if rows is None else self._by_track(step, rows) for step, rows in flows.items()}

    def tracks(self) -> list[Track]:
        numbers = np.concatenate(self.track_of)
        points = np.repeat(np.arange(len(self.track_of)), list(map(len, self.track_of)))
        regimes = np.concatenate([np.arange(1, len(own) + 1) for own in self.track_of])
        places = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers, minlength=1)))[1:-1]
        tracks = [Track(number, points[rows], regimes[rows], [], []) for number, rows in enumerate(places, 1)]
        for step, rows in self.flows.items():
            born, dying = self.changes(step)
            for number, stimuli in _other_ends(born, rows, own=1).items():
                tracks[number - 1].born.append(Passage(*step, stimuli))
            for number, stimuli in _other_ends(dying, rows, own=0).items():
                tracks[number - 1].dies.append(Passage(*step, stimuli))
        return tracks

    def changes(self, step: Step) -> tuple[list[int], list[int]]:
        """The tracks that are born at this step, and those that die."""
        before, after = (set(self.track_of[point].tolist()) for point in step[1:])
        born, dying = sorted(after - before), sorted(before - after)
        # In a plane, two tracks of one order can meet where each came by another way. Nothing changes there.
        met = Counter(map(self._order.get, born)) & Counter(map(self._order.get, dying))
        return self._without(born, met.copy()), self._without(dying, met)

    def _without(self, tracks: list[int], orders: Counter[Any]) -> list[int]:
        kept = []
        for track in tracks:
            orders[self._order[track]] -= 1
            kept += [track] * (orders[self._order[track]] < 0)
        return kept

    def _matched(self, own: Patterns, arriving: Sequence[tuple[int, Flows | None]]) -> Numbers:
        """A neighbour's tracks come before those that have died, and the same spikes before the same order.

        Among equals, a regime follows most of its stimuli.
        """
        sources: list[tuple[int, int]] = []
        for before, rows in arriving:
            if rows is not None:
                cycling = rows[(rows[:, :2] > DEAD).all(axis=1)] - 1
                sources += zip(self.track_of[before][cycling[:, 0]].tolist(), cycling[:, 1].tolist(), strict=True)
        spikes, order = own.spikes.tolist(), own.order.tolist()
        alive = {track for before, _ in arriving for track in self.track_of[before].tolist()}
        found: dict[int, int] = {}
        for patterns, among in ((spikes, alive), (order, alive), (spikes, self._order), (order, self._order)):
            if len(found) < len(spikes):
                self._pair(found, patterns, among, sources)
        for regime in range(len(spikes)):
            track = found.setdefault(regime, len(self._order) + 1)
            self._order[track] = order[regime]
            self._having[spikes[regime]][track] = self._having[order[regime]][track] = None
        return np.array([found[regime] for regime in range(len(spikes))], dtype=np.int64)

    def _pair(
        self, found: dict[int, int], patterns: list[int], among: Container[int], sources: list[tuple[int, int]]
    ) -> None:
        taken = set(found.values())
        for track, regime in sources:
            if regime not in found and track not in taken and track in self._having[patterns[regime]]:
                found[regime] = track
                taken.add(track)
        free: dict[int, Iterator[int]] = {}
        for regime, pattern in enumerate(patterns):
            if regime not in found:
                untried = free.setdefault(pattern, iter(self._having[pattern]))
                if track := next((one for one in untried if one in among and one not in taken), 0):
                    found[regime] = track
                    taken.add(track)

    def _by_track(self, step: Step, rows: Flows) -> Flows:
        before, after = (np.concatenate([[DEAD], self.track_of[point], [UNSETTLED]]) for point in step[1:])
        return np.column_stack([before[rows[:, 0]], after[rows[:, 1]], rows[:, 2]])


def _other_ends(tracks: list[int], rows: Flows | None, own: int) -> Mapping[int, dict[int, int] | None]:
    if rows is None:
        return dict.fromkeys(tracks)
    ends: dict[int, dict[int, int]] = {track: {} for track in tracks}
    for row in rows[np.isin(rows[:, own], tracks)].tolist():
        ends[row[own]][row[1 - own]] = row[2]
    return ends
