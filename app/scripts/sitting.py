"""Making one neuron's portrait: all that it is set to and connected to through a trial, and its state."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from reverbnet.analysis.comparison.observation import Key, Moment, Portrait, Synapse, Trace
from reverbnet.backends import taps

_MOST_VARIABLES = 5
_MOST_SAMPLES = 500_000


class Electrode:
    """A current source, with the values as the script gave them: stock modules return them with corrections."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.cells: set[int] = set()
        self.values: dict[str, Any] = {}
        self.give(getattr(type(source), "default_parameters", {}))

    def give(self, values: Mapping[str, Any]) -> None:
        self.values = dict(self.values)
        for name, value in values.items():
            with suppress(TypeError, ValueError):
                self.values[name] = np.array(getattr(value, "value", value), float)


def on_grid(connections: taps.Arrays, dt: float) -> taps.Arrays:
    """With delays at the nearest tick, as only some modules return them."""
    if "delay" not in connections:
        return connections
    return connections | {"delay": (np.floor(connections["delay"] / dt + 0.5 + 1e-9) * dt).round(9)}


class Sitting:
    def __init__(self, backend: str, tap: taps.Tap, neuron: int, dt: float) -> None:
        self._backend, self._tap, self._neuron, self._dt = backend, tap, neuron, dt
        self._cell = int(tap.population.all_cells[neuron])
        self._portrait = Portrait(own_draws={type(tap.population.celltype).__name__} if tap.draws_its_own else set())
        self._values = self._own(tap.parameters()) | {
            f"the initial {name}": value for name, value in self._own(tap.initial_values()).items()
        }
        self._incoming: dict[int, list[Synapse]] = {}
        self._changed: dict[int, set[str]] = {}
        self._set: set[str] = set()
        recordable = [name for name in tap.population.celltype.recordable if name != "spikes"]
        tap.follow(neuron, sorted(recordable, key=lambda name: name not in ("v", "V_m"))[:_MOST_VARIABLES])

    def hear_of_change(self, part: Any, names: list[str]) -> None:
        if hasattr(part, "synapse_type"):
            self._changed.setdefault(id(part), set()).update(names)
        elif self._cell in part.all_cells:
            self._set.update(names)

    def update(
        self, now: float, populations: Mapping[Key, Any], projections: list[Any], electrodes: Iterable[Electrode]
    ) -> None:
        """Note what has changed since the last run."""
        stale = [one for one in projections if id(one) not in self._incoming or id(one) in self._changed]
        for projection in stale:
            self._read(projection, populations)
        if self._set:
            initial = self._own(self._tap.initial_values())
            given = {f"the initial {name}": initial[name] for name in self._set & initial.keys()}
            self._values = self._values | self._own(self._tap.parameters()) | given
        injected = [electrode for electrode in electrodes if self._cell in electrode.cells]
        for electrode in injected:
            self._note_draws(electrode.source)
        moments = self._portrait.moments
        synapses = moments[-1].synapses if moments and not stale else sum(self._incoming.values(), [])  # noqa: RUF017
        currents = [(type(electrode.source).__name__, electrode.values) for electrode in injected]
        moments.append(Moment(now, self._values, synapses, currents))
        self._changed, self._set = {}, set()

    def portrait(self) -> Portrait:
        self._portrait.traces = {
            name: Trace(np.array(times[-_MOST_SAMPLES:], float), np.array(values[-_MOST_SAMPLES:], float), unit)
            for name, (times, values, unit) in self._tap.signals().items()
        }
        return self._portrait

    def _own(self, arrays: taps.Arrays) -> dict[str, Any]:
        values = {name: column[self._neuron] for name, column in arrays.items()}
        return {name: getattr(value, "value", value) for name, value in values.items()}

    def _note_draws(self, model: Any) -> None:
        if taps.draws_its_own(self._backend, model):
            self._portrait.own_draws.add(type(model).__name__)

    def _read(self, projection: Any, populations: Mapping[Key, Any]) -> None:
        earlier, self._incoming[id(projection)] = self._incoming.get(id(projection)), []
        places = np.flatnonzero(projection.post.all_cells.astype(int) == self._cell)
        if not places.size or not (arrays := on_grid(taps.connections(self._backend, projection), self._dt)):
            return
        rows = np.flatnonzero(np.isin(arrays["post"], places))
        columns = {name: column[rows].tolist() for name, column in arrays.items() if name not in ("pre", "post")}
        if earlier:  # what it has learnt since is no part of how it was built
            for name in columns.keys() - self._changed[id(projection)]:
                columns[name] = [synapse.values[name] for synapse in earlier]
        model = projection.synapse_type
        rules = [getattr(model, name, None) for name in ("timing_dependence", "weight_dependence")]
        kind = " ".join([str(projection.receptor_type), *(type(one).__name__ for one in (model, *rules) if one)])
        firsts = sorted((int(population.first_id), key) for key, population in populations.items())
        cells = projection.pre.all_cells.astype(int)[arrays["pre"][rows]]
        owners = np.searchsorted([first for first, _ in firsts], cells, side="right") - 1
        for row, (cell, owner) in enumerate(zip(cells.tolist(), owners, strict=True)):
            first, key = firsts[owner]
            values = {name: column[row] for name, column in columns.items()}
            self._incoming[id(projection)].append(Synapse(key, cell - first, kind, values))
        if rows.size:
            self._note_draws(model)
