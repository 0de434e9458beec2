"""Whether a difference matters: how far apart two simulators' statistics lie, beside how far two seeds' do."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import combinations, compress
from typing import Any

import numpy as np
from scipy.stats import wasserstein_distance

from reverbnet.analysis.comparison import statistics
from reverbnet.analysis.comparison.layout import Layout
from reverbnet.analysis.comparison.observation import Key, Observation

FACTOR = 2  # by which the simulators must lie further apart than any two seeds
_NEGLIGIBLE_SHARE = 0.05  # of a rate
_NEGLIGIBLE = {"cv": 0.05, "correlation": 0.02}


@dataclass(frozen=True, kw_only=True)
class Gap:
    """Wasserstein distances between distributions: how far their values must move on average, in their own unit."""

    measure: str
    population: str | None  # None for all neurons together
    between_simulators: float
    between_seeds: float
    negligible: float

    @property
    def excess(self) -> float:
        return self.between_simulators / max(FACTOR * self.between_seeds, self.negligible)

    @property
    def matters(self) -> bool:
        return self.excess > 1

    @property
    def label(self) -> str:
        return statistics.LABELS[self.measure] + (f" of {self.population}" if self.population else "")


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """`backend` was run with so many other `seeds`. Unless the model `is_random`, they changed nothing."""

    backend: str
    seeds: int
    is_random: bool
    gaps: tuple[Gap, ...]

    @property
    def matters(self) -> bool:
        return any(gap.matters for gap in self.gaps)

    def __str__(self) -> str:
        worst = max(self.gaps, key=lambda gap: gap.excess)
        apart = f"differs by {worst.between_simulators:.3g} between the simulators"
        if self.is_random:
            beside = f"and by {worst.between_seeds:.3g} between two seeds on {self.backend}"
        elif self.seeds:
            beside = "and another seed changes nothing"
        else:
            beside = "and the run with another seed failed"
        if self.matters:
            return f"yes: the {worst.label} {apart}, {beside}."
        return f"no. Closest to it, the {worst.label} {apart}, {beside}."

    def summary(self) -> dict[str, Any]:
        return {
            "backend": self.backend,
            "seeds": self.seeds,
            "is_random": self.is_random,
            "measures": [asdict(gap) | {"matters": gap.matters} for gap in self.gaps],
            "description": str(self),
        }


class Profile:
    """A run's distributions: the three measures over all its neurons, and the rates of each population."""

    def __init__(self, run: Observation, seed: int, only_recorded: bool) -> None:
        layout = Layout([run], only_recorded=only_recorded)
        self.values: dict[tuple[str, Key | None], np.ndarray] = {}
        self.labels: dict[Key | None, str] = {}
        self.seconds: dict[Key | None, float] = {}  # summed over the neurons
        spikes, counted = layout.spikes(run), layout.counted
        self.fingerprint = hash((spikes.neuron.tobytes(), spikes.times.tobytes()))
        if not layout.size:
            return
        trains = list(compress(spikes.split(), counted))
        order = np.random.default_rng(seed).permutation(len(trains))
        chosen = [place for place in order if trains[place].size][: statistics.MOST_CORRELATED_NEURONS]
        measured = statistics.measures(trains, layout.span, chosen, layout.durations[counted])
        self.values |= {(name, None): values for name, values in measured.items()}
        self.seconds[None] = layout.durations[counted].sum() / 1000
        labels = {block.key: block.label for block in reversed(layout.blocks)}
        keys = [key for key in dict.fromkeys(block.key for block in layout.blocks) if counted[layout.places(key)].any()]
        for key in keys if len(keys) > 1 else ():
            places = layout.places(key)
            self.values["rate", key] = measured["rate"][places[counted]]
            self.labels[key], self.seconds[key] = labels[key], layout.durations[places].sum() / 1000


def weigh(pair: Sequence[Profile], backend: str, seeds: Sequence[Profile]) -> Verdict:
    """`seeds` has the run on `backend` with the seed that was compared, and then those with others."""
    first, second = pair
    gaps = []
    for measure, key in first.values | second.values:
        if (apart := _distance(first, second, measure, key)) is None:
            continue
        by_seed = [_distance(one, other, measure, key) or 0.0 for one, other in combinations(seeds, 2)]
        gaps.append(
            Gap(
                measure=measure,
                population=(second.labels | first.labels).get(key),
                between_simulators=apart,
                between_seeds=max(by_seed, default=0.0),
                negligible=_NEGLIGIBLE.get(measure) or _negligible_rate(first, second, key),
            )
        )
    is_random = len({one.fingerprint for one in seeds}) > 1
    return Verdict(backend=backend, seeds=len(seeds) - 1, is_random=is_random, gaps=tuple(gaps))


def _distance(first: Profile, second: Profile, measure: str, key: Key | None) -> float | None:
    missing = np.zeros(int(measure == "rate" and key is None))
    pair = [one.values.get((measure, key), missing) for one in (first, second)]
    return float(wasserstein_distance(*pair)) if all(values.size for values in pair) else None


def _negligible_rate(first: Profile, second: Profile, key: Key | None) -> float:
    """A small share of the mean, or the counting error of so few spikes."""
    mean = float(np.mean([one.values.get(("rate", key), np.zeros(1)).mean() for one in (first, second)]))
    seconds = max(one.seconds.get(key, 0.0) for one in (first, second))
    return float(max(_NEGLIGIBLE_SHARE * mean, np.sqrt(max(1, 2 * mean * seconds)) / seconds))
