"""Recorded data as Neo objects, laid out and annotated as PyNN's."""

from collections import defaultdict
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

import neo
import numpy as np
import quantities as pq
from neo.core.spiketrainlist import SpikeTrainList

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.engine import Spikes


def as_block(group: Any, variables: Any, annotations: dict[str, Any] | None) -> neo.Block:
    """The data of a population, a view or an assembly. A view's bear the name of its population."""
    if hasattr(group, "populations"):
        members = [(population.recorder, cells) for population, cells in group._members]
        return block_of(group, members, variables, annotations, renumber=True)
    [(population, cells)] = group._members
    block = block_of(population, [(population.recorder, np.sort(cells))], variables, None)
    block.annotate(**group.annotations | (annotations or {}))
    return block


def block_of(
    owner: Any,
    members: list[tuple[Any, np.ndarray]],
    variables: Any,
    annotations: dict[str, Any] | None,
    renumber: bool = False,
) -> neo.Block:
    """One segment for each trial of some recorders' cells. With `renumber`, channel indices count through them all."""
    description, wanted = owner.describe(), listed(variables)
    segments: dict[int, neo.Segment] = {}
    trains: dict[int, list[_Trains]] = defaultdict(list)
    signals: dict[tuple[int, str], list[neo.AnalogSignal]] = defaultdict(list)
    offset = 0
    for recorder, cells in members:
        population = recorder.population
        for trial in recorder.trials:
            if trial.stop is None and not population._state.running:
                continue
            if trial.number not in segments:
                segments[trial.number] = neo.Segment(
                    f"segment{trial.number:03d}", description, rec_datetime=datetime.now()
                )
            segments[trial.number].annotate(**trial.annotations)
            for name, chosen in trial.chosen.items():
                taken = np.flatnonzero(chosen[cells])
                if not taken.size or (variables != "all" and name not in wanted):
                    continue
                if name == "spikes":
                    trains[trial.number].append(_Trains.of(population, trial, cells[taken]))
                elif trial.samples.get(name):
                    channels = offset + taken if renumber else cells[taken]
                    signals[trial.number, name].append(_signal(population, trial, name, cells[taken], channels))
        offset += cells.size
    for number, parts in trains.items():
        segments[number].spiketrains = _TrainsOnDemand.of(parts, segments[number])
    for (number, _), alike in signals.items():
        segments[number].analogsignals.extend(_side_by_side(alike))
    block = neo.Block(owner.label, description, rec_datetime=datetime.now())
    block.segments.extend([segments[number] for number in sorted(segments)])
    block.annotate(**members[0][0].metadata | {"label": owner.label} | owner.annotations | (annotations or {}))
    return block


def listed(variables: Any) -> list[str]:
    """The names that were given, which for "all" are none."""
    return [variables] * (variables != "all") if isinstance(variables, str) else list(variables)


class _Trains(NamedTuple):
    """One population's spike trains in one trial. `spikes` may have those of other cells too."""

    label: str
    first_id: int
    cells: np.ndarray
    spikes: Spikes
    dt: float
    span: tuple[float, float]

    @staticmethod
    def of(population: Any, trial: Any, cells: np.ndarray) -> "_Trains":
        state = population._state
        start, stop = grid.to_ms([trial.start, state.tick if trial.stop is None else trial.stop], state.dt)
        return _Trains(population.label, int(population.first_id), cells, trial.all_spikes(), state.dt, (start, stop))

    def times(self, ticks: np.ndarray) -> np.ndarray:
        return np.clip(grid.to_ms(ticks, self.dt), *self.span)

    def as_neo(self) -> list[neo.SpikeTrain]:
        spikes = self.spikes.by_cell()
        times, bounds = self.times(spikes.ticks), np.searchsorted(spikes.cells, [self.cells, self.cells + 1]).T
        start, stop = self.span * pq.ms
        return [
            neo.SpikeTrain(
                times[first:last],
                t_start=start,
                t_stop=stop,
                units=pq.ms,
                source_population=self.label,
                source_index=cell,
                channel_id=self.first_id + cell,
            )
            for cell, (first, last) in zip(self.cells.tolist(), bounds, strict=True)
        ]


class _TrainsOnDemand(SpikeTrainList):
    """A Neo train takes long to make, so a segment's are made when first used. It is pickled as Neo's own list."""

    _parts: list[_Trains]

    @classmethod
    def of(cls, parts: list[_Trains], segment: neo.Segment) -> "_TrainsOnDemand":
        trains = cls(parent=segment)
        del trains._items
        trains._parts = parts
        return trains

    @cached_property
    def _items(self) -> list[neo.SpikeTrain]:
        trains = [train for part in self._parts for train in part.as_neo()]
        for train in trains:
            train.segment = self.segment
        self.__class__ = SpikeTrainList
        del self._parts
        return trains

    def __len__(self) -> int:
        return sum(part.cells.size for part in self._parts)

    def __add__(self, other: Any) -> Any:
        return self[:] + (other[:] if isinstance(other, SpikeTrainList) else other)

    @property
    def multiplexed(self) -> tuple[np.ndarray, pq.Quantity]:
        """The channel and the time of every spike."""
        own = [(part, part.spikes.where(np.isin(part.spikes.cells, part.cells)).by_cell()) for part in self._parts]
        channels = np.concatenate([spikes.cells + part.first_id for part, spikes in own])
        return channels, np.concatenate([part.times(spikes.ticks) for part, spikes in own]) * pq.ms

    def __reduce_ex__(self, protocol: Any) -> Any:
        part, *others = self._parts
        if others:
            plain = SpikeTrainList(list(self), self.segment)
        else:
            channels, times = self.multiplexed
            start, stop = part.span * pq.ms
            ids, indices = (part.cells + part.first_id).tolist(), part.cells.tolist()
            plain = SpikeTrainList.from_spike_time_array(
                times, channels, ids, stop, t_start=start, source_population=part.label, source_index=indices
            )
            plain.segment = self.segment
        return SpikeTrainList, (), vars(plain)


def _signal(population: Any, trial: Any, name: str, cells: np.ndarray, channels: np.ndarray) -> neo.AnalogSignal:
    """A cell whose recording began later than the others' has NaN until then."""
    parts, dt = trial.samples[name], population._state.dt
    first, last = parts[0].ticks[0], parts[-1].ticks[-1]
    values = np.full(((last - first) // trial.interval + 1, cells.size), np.nan)
    sampled = None
    for part in parts:
        if part.cells is not sampled:
            sampled, held = part.cells, np.isin(cells, part.cells)
            columns = np.searchsorted(sampled, cells[held])
        row = (part.ticks[0] - first) // trial.interval
        values[row : row + part.ticks.size, held] = part.values[:, columns]
    unit = population.celltype.units.get(name)
    return neo.AnalogSignal(
        values,
        units="dimensionless" if unit in (None, "", "unknown") else unit,
        t_start=grid.to_ms(first, dt) * pq.ms,
        sampling_period=grid.to_ms(trial.interval, dt) * pq.ms,
        name=name,
        channel_ids=cells + int(population.first_id),
        source_population=population.label,
        array_annotations={"channel_index": channels},
    )


def _side_by_side(signals: list[neo.AnalogSignal]) -> list[neo.AnalogSignal]:
    """Signals of one variable, with those that share their times and units made one."""
    merged: dict[tuple[Any, ...], neo.AnalogSignal] = {}
    for signal in signals:
        key = len(signal), float(signal.t_start), float(signal.sampling_period), str(signal.units)
        merged[key] = merged[key].merge(signal) if key in merged else signal
    return list(merged.values())
