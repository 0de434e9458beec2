"""Recorded spikes and samples. They are kept as arrays, and become Neo objects only when asked for."""

from dataclasses import dataclass, field
from itertools import count
from typing import Any

import neo
import numpy as np
from pyNN import errors, recording

from reverbnet.backends.dropin import grid, units
from reverbnet.backends.dropin.blocks import block_of, listed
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
    """One population's data from a reset or clear onwards: a Neo segment to be. `stop` is set by the next reset.

    `chosen` has a mask of the cells for each recorded variable.
    """

    number: int
    start: int
    chosen: dict[str, np.ndarray] = field(default_factory=dict)
    interval: int = 1
    stop: int | None = None
    spikes: list[Spikes] = field(default_factory=list)
    samples: dict[str, list[Samples]] = field(default_factory=dict)
    annotations: dict[str, Any] = field(default_factory=dict)

    def all_spikes(self) -> Spikes:
        if len(self.spikes) != 1:
            self.spikes = [Spikes.joined(self.spikes)]
        return self.spikes[0]

    def followed(self, number: int, start: int) -> "Trial":
        """The next one, which records the same."""
        return Trial(number, start, {name: mask.copy() for name, mask in self.chosen.items()}, self.interval)


class Recorder(recording.Recorder):
    """A population has one, and may be given more, each with data of its own."""

    def __init__(self, population: Any) -> None:
        self.population = population
        self._simulator = population._simulator
        self._state = population._state
        self.file = None
        self._number, self._probe_numbers = len(self._state.recorders), count()
        self._probes: dict[str, Probe] = {}
        self._grown: set[str] = set()
        self.trials = [Trial(self._state.segment_counter, self._state.tick)]
        self._state.recorders.append(self)

    @property
    def chosen(self) -> dict[str, np.ndarray]:
        return self.trials[-1].chosen

    @property
    def recorded(self) -> dict[recording.Variable, set[Any]]:
        cells = self.population.all_cells
        return {recording.Variable(name, None, None): set(cells[chosen]) for name, chosen in self.chosen.items()}

    @property
    def sampling_interval(self) -> float:
        return float(grid.to_ms(self.trials[-1].interval, self._state.dt))

    @property
    def values_per_tick(self) -> float:
        """Samples count for little: they are kept anyway, and each window ends with a slow reading of the cells."""
        sampled = sum(mask.sum() for name, mask in self.chosen.items() if name != "spikes")
        return 0.05 * sampled / self.trials[-1].interval

    @property
    def samples_come_late(self) -> bool:
        return any(self.population._cells.model.variables[name].hidden for name in self.chosen.keys() - {"spikes"})

    def record(self, variables: Any, ids: Any, sampling_interval: float | None = None, locations: Any = None) -> None:
        self.choose(variables, self._indices(ids), sampling_interval, locations)

    def choose(self, variables: Any, cells: np.ndarray, sampling_interval: float | None, locations: Any) -> None:
        self._state.require_current(self.population.label)
        if locations is not None:
            raise ValidationError("locations", "not supported; each compartment's voltage has a name of its own")
        names = listed(variables) or list(self.population.celltype.recordable) * (variables == "all")
        for name in names:
            if not self.population.can_record(name):
                raise errors.RecordingError(recording.Variable(name, None, None), self.population.celltype)
        if sampling_interval is not None and names != ["spikes"]:
            milliseconds = units.unitless("sampling_interval", sampling_interval, "ms")
            interval = checks.ticks("sampling_interval", milliseconds, self._state.dt, least=1)
            if self.chosen.keys() - {"spikes"} and interval != self.trials[-1].interval:
                raise ValidationError(
                    "sampling_interval", f"this population is sampled every {self.sampling_interval} ms"
                )
            self.trials[-1].interval = interval
        for name in names:
            if name not in self.chosen:
                self.chosen[name] = np.zeros(self.population.size, bool)
            if name != "spikes" and not self.chosen[name][cells].all():
                self._grown.add(name)
            self.chosen[name][cells] = True

    def _indices(self, ids: Any) -> np.ndarray:
        if ids is None or ids is self.population.all_cells:
            return np.arange(self.population.size)
        return np.fromiter(ids, np.int64) - int(self.population.first_id)

    def reset(self) -> None:
        """Stop recording, and drop this trial's data. The trials that a reset() has closed stay."""
        self._probes, self._grown = {}, set()
        self.trials[-1] = Trial(self._state.segment_counter, self._state.tick)

    def clear(self) -> None:
        """Drop the data. The latest sample stays, as the first of what follows."""
        now, last = self._state.tick, self.trials[-1]
        self.trials = [last.followed(self._state.segment_counter, now)]
        self.trials[0].samples = {
            name: [Samples(parts[-1].ticks[-1:], parts[-1].cells, parts[-1].values[-1:].copy())]
            for name, parts in last.samples.items()
            if parts and parts[-1].ticks[-1] == now
        }

    def store_to_cache(self, annotations: dict[str, Any] | None = None) -> None:
        """Close this trial ahead of a reset()."""
        trial = self.trials[-1]
        trial.stop, trial.annotations = self._state.tick, dict(annotations or {})
        if trial.stop == trial.start:
            self.trials.pop()
        self.trials.append(trial.followed(self._state.segment_counter + 1, 0))

    def contribute(self, window: Window) -> None:
        cells, trial = self.population._cells, self.trials[-1]
        if "spikes" in self.chosen and cells.number not in window.inputs:
            window.listen.append(cells.number)
        for name in sorted(self._grown):
            key, variable = (self._number, next(self._probe_numbers)), cells.model.variables[name]
            indices = np.flatnonzero(self.chosen[name])
            self._probes[name] = Probe(key, cells.number, variable.native, indices, trial.interval, variable.hidden)
        self._grown.clear()
        for name, probe in self._probes.items():
            window.probes.append(probe)
            parts = trial.samples.setdefault(name, [])
            begun = probe.late or (parts and parts[-1].cells is probe.cells)
            if not begun and window.start % probe.interval == 0:
                parts.append(Samples(np.array([window.start]), probe.cells, cells.present(name, probe.cells)[None]))

    def collect(self, window: Window, recorded: Recorded) -> None:
        cells, trial = self.population._cells, self.trials[-1]
        if "spikes" in self.chosen:
            spikes = (window.inputs if cells.number in window.inputs else recorded.spikes)[cells.number]
            if spikes.cells.size:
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
        return self.trials[-1].all_spikes()

    def spike_arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """This trial's spikes: indices and times (ms), by time and then index."""
        spikes = self.spikes().ordered()
        return spikes.cells, grid.to_ms(spikes.ticks, self._state.dt)

    def count(self, variable: str, gather: bool = True, filter_ids: Any = None) -> dict[int, int]:
        if "spikes" not in self.chosen:
            return {}
        counts = np.bincount(self.spikes().cells, minlength=self.population.size)
        cells = self._indices(filter_ids)
        cells = cells[self.chosen["spikes"][cells]]
        return dict(zip(self.population.all_cells[cells], counts[cells].tolist(), strict=True))

    def get(
        self,
        variables: Any,
        gather: bool = False,
        filter_ids: Any = None,
        clear: bool = False,
        annotations: dict[str, Any] | None = None,
        locations: Any = None,
    ) -> neo.Block:
        block = block_of(self.population, [(self, np.sort(self._indices(filter_ids)))], variables, annotations)
        if clear:
            self.clear()
        return block
