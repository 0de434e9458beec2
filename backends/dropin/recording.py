"""Recorded spikes and samples. They are kept as arrays, and become Neo objects only when asked for."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import neo
import numpy as np
import quantities as pq
from pyNN import errors, recording

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.engine import Probe, Recorded, Spikes, Window
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError


@dataclass
class Samples:
    ticks: np.ndarray
    cells: np.ndarray
    values: np.ndarray


@dataclass
class Trial:
    """One population's data from a reset or clear onwards: a Neo segment to be. `stop` is set by the next reset."""

    number: int
    start: int
    stop: int | None = None
    spikes: list[Spikes] = field(default_factory=list)
    samples: dict[str, list[Samples]] = field(default_factory=dict)
    annotations: dict[str, Any] = field(default_factory=dict)


class Recorder(recording.Recorder):
    def __init__(self, population: Any) -> None:
        self.population = population
        self._simulator = population._simulator
        self._state = population._state
        self.file = None
        self.chosen: dict[str, np.ndarray] = {}
        self.interval = 1
        self._probes: dict[str, Probe] = {}
        self.trials = [Trial(self._state.segment_counter, self._state.tick)]

    @property
    def recorded(self) -> dict[recording.Variable, set[Any]]:
        cells = self.population.all_cells
        return {recording.Variable(name, None, None): set(cells[chosen]) for name, chosen in self.chosen.items()}

    @property
    def sampling_interval(self) -> float:
        return float(grid.to_ms(self.interval, self._state.dt))

    def record(self, variables: Any, ids: Any, sampling_interval: float | None = None, locations: Any = None) -> None:
        self._state.require_current(self.population.label)
        if locations is not None:
            raise ValidationError("locations", "not supported; each compartment's voltage has a name of its own")
        names = list(self.population.celltype.recordable) if variables == "all" else _listed(variables)
        for name in names:
            if not self.population.can_record(name):
                raise errors.RecordingError(recording.Variable(name, None, None), self.population.celltype)
        if sampling_interval is not None and names != ["spikes"]:
            interval = checks.ticks("sampling_interval", sampling_interval, self._state.dt, least=1)
            if self._probes and interval != self.interval:
                raise ValidationError(
                    "sampling_interval", f"this population is sampled every {self.sampling_interval} ms"
                )
            self.interval = interval
        for name in names:
            chosen = self.chosen.setdefault(name, np.zeros(self.population.size, bool))
            chosen[self._indices(ids)] = True
            if name != "spikes" and (name not in self._probes or self._probes[name].cells.size != chosen.sum()):
                cells = self.population._cells
                variable = cells.model.variables[name]
                self._probes[name] = Probe(
                    cells.number, variable.native, np.flatnonzero(chosen), self.interval, variable.hidden
                )

    def _indices(self, ids: Any) -> np.ndarray:
        if ids is None or ids is self.population.all_cells:
            return np.arange(self.population.size)
        return np.asarray(ids).astype(np.int64) - int(self.population.first_id)

    def reset(self) -> None:
        """Stop recording, and drop what was recorded."""
        self.chosen, self._probes, self.interval = {}, {}, 1
        self.clear()

    def clear(self) -> None:
        """Drop the data. The latest sample stays, as the first of what follows."""
        now = self._state.tick
        kept = {
            name: [Samples(parts[-1].ticks[-1:], parts[-1].cells, parts[-1].values[-1:].copy())]
            for name, parts in self.trials[-1].samples.items()
            if name in self._probes and parts and parts[-1].ticks[-1] == now
        }
        self.trials = [Trial(self._state.segment_counter, now, samples=kept)]

    def store_to_cache(self, annotations: dict[str, Any] | None = None) -> None:
        """Close this trial ahead of a reset()."""
        trial = self.trials[-1]
        trial.stop, trial.annotations = self._state.tick, dict(annotations or {})
        if trial.stop == trial.start:
            self.trials.pop()
        self.trials.append(Trial(self._state.segment_counter + 1, 0))

    def contribute(self, window: Window) -> None:
        if "spikes" in self.chosen and self.population._cells.number not in window.inputs:
            window.listen.append(self.population._cells.number)
        for name, probe in self._probes.items():
            window.probes.append(probe)
            parts = self.trials[-1].samples.setdefault(name, [])
            begun = probe.late or (parts and parts[-1].cells is probe.cells)
            if not begun and window.start % probe.interval == 0:
                first = self.population._cells.present(name, probe.cells)
                parts.append(Samples(np.array([window.start]), probe.cells, first[None]))

    def collect(self, window: Window, recorded: Recorded) -> None:
        cells, trial = self.population._cells, self.trials[-1]
        if "spikes" in self.chosen:
            spikes = (window.inputs if cells.number in window.inputs else recorded.spikes)[cells.number]
            trial.spikes.append(spikes.where(self.chosen["spikes"][spikes.cells]))
        for name, probe in self._probes.items():
            if (ticks := probe.ticks(window.start, window.stop)).size:
                values = cells.from_native(name, probe.cells, recorded.samples[probe])
                trial.samples[name].append(Samples(ticks, probe.cells, values))

    def spikes(self) -> Spikes:
        if "spikes" not in self.chosen:
            raise ValidationError(
                self.population.label, "its spikes are not recorded; call record('spikes') before run()"
            )
        return Spikes.joined(self.trials[-1].spikes)

    def count(self, variable: str, gather: bool = True, filter_ids: Any = None) -> dict[int, int]:
        if "spikes" not in self.chosen:
            return {}
        counts = np.bincount(self.spikes().cells, minlength=self.population.size)
        cells = self._indices(filter_ids)
        return {self.population.all_cells[cell]: int(counts[cell]) for cell in cells[self.chosen["spikes"][cells]]}

    def get(
        self,
        variables: Any,
        gather: bool = False,
        filter_ids: Any = None,
        clear: bool = False,
        annotations: dict[str, Any] | None = None,
        locations: Any = None,
    ) -> neo.Block:
        members = [(self.population, np.sort(self._indices(filter_ids)))]
        return as_block(self.population.label, self.population.describe(), members, variables, clear, annotations)


def as_block(
    label: str,
    description: str,
    members: list[tuple[Any, np.ndarray]],
    variables: Any,
    clear: bool,
    annotations: dict[str, Any] | None,
    renumber: bool = False,
) -> neo.Block:
    """The members' data, one segment for each trial. With `renumber`, channel indices count through the members."""
    segments: dict[int, neo.Segment] = {}
    columns: dict[tuple[int, str], list[neo.AnalogSignal]] = {}
    offset = 0
    for population, cells in members:
        recorder = population.recorder
        for trial in recorder.trials:
            if trial.stop is None and not population._state.running:
                continue
            if trial.number not in segments:
                segments[trial.number] = neo.Segment(
                    f"segment{trial.number:03d}", description, rec_datetime=datetime.now()
                )
            segments[trial.number].annotate(**trial.annotations)
            for name, chosen in recorder.chosen.items():
                taken = np.flatnonzero(chosen[cells])
                if not taken.size or (variables != "all" and name not in _listed(variables)):
                    continue
                if name == "spikes":
                    _add_trains(segments[trial.number], population, trial, cells[taken])
                elif trial.samples.get(name):
                    channels = offset + taken if renumber else cells[taken]
                    columns.setdefault((trial.number, name), []).append(
                        _signal(population, trial, name, cells[taken], channels)
                    )
        offset += cells.size
    for (number, _), signals in columns.items():
        segments[number].analogsignals.extend(_side_by_side(signals))
    block = neo.Block(label, description, rec_datetime=datetime.now())
    block.segments.extend([segments[number] for number in sorted(segments)])
    block.annotate(**members[0][0].recorder.metadata | {"label": label} | (annotations or {}))
    if clear:
        for population, _ in members:
            population.recorder.clear()
    return block


def _add_trains(segment: neo.Segment, population: Any, trial: Trial, cells: np.ndarray) -> None:
    state = population._state
    spikes = Spikes.joined(trial.spikes)
    spikes = spikes.where(np.lexsort((spikes.ticks, spikes.cells)))
    times = grid.to_ms(spikes.ticks, state.dt)
    start, stop = grid.to_ms([trial.start, state.tick if trial.stop is None else trial.stop], state.dt) * pq.ms
    bounds = np.searchsorted(spikes.cells, [cells, cells + 1]).T
    trains = [
        neo.SpikeTrain(
            times[first:last],
            t_start=start,
            t_stop=stop,
            units=pq.ms,
            source_population=population.label,
            source_index=cell,
            channel_id=int(population.first_id) + cell,
        )
        for cell, (first, last) in zip(cells.tolist(), bounds, strict=True)
    ]
    segment.spiketrains.extend(trains)


def _signal(population: Any, trial: Trial, name: str, cells: np.ndarray, channels: np.ndarray) -> neo.AnalogSignal:
    """A cell whose recording began later than the others' has NaN until then."""
    parts, recorder = trial.samples[name], population.recorder
    first, last = parts[0].ticks[0], parts[-1].ticks[-1]
    values = np.full(((last - first) // recorder.interval + 1, cells.size), np.nan)
    for part in parts:
        held = np.isin(cells, part.cells)
        row = (part.ticks[0] - first) // recorder.interval
        values[row : row + part.ticks.size, held] = part.values[:, np.searchsorted(part.cells, cells[held])]
    return neo.AnalogSignal(
        values,
        units=population.celltype.units.get(name) or "dimensionless",
        t_start=grid.to_ms(first, population._state.dt) * pq.ms,
        sampling_period=recorder.sampling_interval * pq.ms,
        name=name,
        channel_ids=cells + int(population.first_id),
        source_population=population.label,
        array_annotations={"channel_index": channels},
    )


def _side_by_side(signals: list[neo.AnalogSignal]) -> list[neo.AnalogSignal]:
    """Signals of one variable, as one if they share their times and units."""
    if (
        len(signals) == 1
        or len({(len(s), float(s.t_start), float(s.sampling_period), str(s.units)) for s in signals}) > 1
    ):
        return signals
    return [signals[0].merge(*signals[1:])]


def _listed(variables: Any) -> list[str]:
    return [variables] if isinstance(variables, str) else list(variables)
