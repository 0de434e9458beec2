"""The neurons of several runs in one order: trial by trial, population by population."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import neo
import numpy as np
import quantities as pq

from reverbnet.analysis.comparison.divergence import Divergence, first_divergence
from reverbnet.analysis.comparison.observation import Group, Key, Observation
from reverbnet.models.trains import Spikes


class Block(NamedTuple):
    """One population in one trial. `name` tells it from all others, and `label` from those of its trial."""

    trial: int
    key: Key
    label: str
    name: str
    neurons: np.ndarray
    duration: float
    is_source: bool
    names: dict[int, str]


class Layout:
    """It has every neuron that any of the runs has, so one that a run lacks counts as silent there."""

    def __init__(self, runs: Iterable[Observation], *, only_recorded: bool = False) -> None:
        found: dict[tuple[int, Key], list[tuple[Group, float]]] = {}
        for run in runs:
            for number, trial in enumerate(run.trials):
                for key, group in trial.groups.items():
                    found.setdefault((number, key), []).append((group, trial.duration))
        trials_of = Counter(key for _, key in found)
        self.blocks: list[Block] = []
        for (number, key), versions in sorted(found.items(), key=lambda item: item[0][0]):
            groups = [group for group, _ in versions]
            taken = [
                np.flatnonzero(one.recorded) if only_recorded else np.arange(one.size * one.heard) for one in groups
            ]
            label = groups[0].label + (f" ({key[1] + 1})" if key[0] and key[1] else "")
            name = f"{label}, trial {number + 1}" if trials_of[key] > 1 or number else label
            neurons, duration = np.unique(np.concatenate(taken)), max(duration for _, duration in versions)
            if neurons.size:
                names = dict(enumerate(groups[0].names))
                self.blocks.append(Block(number, key, label, name, neurons, duration, groups[0].is_source, names))
        self._sizes = [block.neurons.size for block in self.blocks]
        self._starts = np.cumsum([0, *self._sizes])
        self.size = int(self._starts[-1])
        self.durations = self._for_each_neuron("duration")
        self.span = (0.0, float(self.durations.max(initial=0)))
        self._spikes: dict[Observation, Spikes] = {}
        self._trains: dict[Observation, list[neo.SpikeTrain]] = {}

    @property
    def counted(self) -> np.ndarray:
        """The neurons whose statistics count: all but the sources, if there are others."""
        neurons = ~self._for_each_neuron("is_source").astype(bool)
        return neurons if neurons.any() else ~neurons

    def places(self, key: Key) -> np.ndarray:
        return np.repeat([block.key == key for block in self.blocks], self._sizes)

    def at(self, place: int) -> tuple[Block, int]:
        index = int(np.searchsorted(self._starts, place, side="right")) - 1
        return self.blocks[index], int(self.blocks[index].neurons[place - self._starts[index]])

    def spikes(self, run: Observation) -> Spikes:
        if run not in self._spikes:
            places, times = [np.empty(0, int)], [np.empty(0)]
            for block, start in zip(self.blocks, self._starts, strict=False):
                if group := run.group(block.trial, block.key):
                    taken = np.isin(group.neurons, block.neurons)
                    places.append(start + np.searchsorted(block.neurons, group.neurons[taken]))
                    times.append(group.times[taken])
            self._spikes[run] = Spikes.of(np.concatenate(places), np.concatenate(times), self.size, *self.span)
        return self._spikes[run]

    def spiketrains(self, run: Observation) -> list[neo.SpikeTrain]:
        if run not in self._trains:
            times, self._trains[run] = iter(self.spikes(run).split()), []
            for block in self.blocks:
                group = run.group(block.trial, block.key)
                shared = {"t_start": 0.0 * pq.ms, "t_stop": block.duration * pq.ms, "source_population": block.name}
                for cell in block.neurons.tolist():
                    own: dict[str, Any] = {"source_index": cell, "channel_id": cell + (group.first_id if group else 0)}
                    if cell in block.names:
                        own["neuron_name"] = block.names[cell]
                    self._trains[run].append(neo.SpikeTrain(next(times), units=pq.ms, **shared, **own))
        return self._trains[run]

    def first_divergence(self, runs: Mapping[str, Observation]) -> Divergence | None:
        def name(place: int) -> tuple[str, int]:
            block, neuron = self.at(place)
            return block.name, neuron

        spikes = {backend: self.spikes(run) for backend, run in runs.items()}
        found = first_divergence(spikes, name, self._for_each_neuron("trial"), self._for_each_neuron("is_source"))
        return found and replace(found, name=self.at(found.train)[0].names.get(found.neuron))

    def _for_each_neuron(self, attribute: str) -> np.ndarray:
        return np.repeat([getattr(block, attribute) for block in self.blocks], self._sizes)
