"""Running the front end's network on Brian2.

Brian2 generates all the code, but the loop over steps is here: Network.run would generate it again at every call,
which takes longer than most short runs, and its schedule delivers every spike a tick late.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from reverbnet.backends.brian2.compiling import brian2, preferences
from reverbnet.backends.brian2.groups import Cells, silent_group
from reverbnet.backends.brian2.model import BrianCell
from reverbnet.backends.brian2.pathways import ActsOnArrival, ActsOnDeparture
from reverbnet.backends.dropin.engine import Bundle, Recorded, Settings, Spikes, Window
from reverbnet.backends.dropin.model import Columns

_Pathway = ActsOnArrival | ActsOnDeparture
_Volley = tuple[int, np.ndarray]
"""A population, and those of its cells that fire in one tick."""


class BrianEngine:
    def __init__(self, settings: Settings, longest_delay: int) -> None:
        self._settings = settings
        with preferences(settings.target):
            self._clock = brian2.Clock(settings.dt * brian2.ms, name="ticks")
        self._random: np.random.Generator | None = None
        self._tick = 0
        self._groups: dict[int, Any] = {}
        self._cells: dict[int, Cells] = {}
        self._pathways: dict[Bundle, _Pathway] = {}
        self._unrouted: list[_Pathway] = []
        self._outgoing: dict[int, list[_Pathway]] = defaultdict(list)
        self._incoming: dict[int, list[_Pathway]] = defaultdict(list)
        self._unsent: list[_Volley] = []

    def prepare(self, models: list[Any]) -> None:
        """Brian2 makes each model's code as it is added."""

    def add_sources(self, population: int, size: int) -> None:
        with preferences(self._settings.target):
            self._groups[population] = silent_group(population, size, self._clock)

    def add_cells(self, population: int, size: int, model: BrianCell) -> None:
        with preferences(self._settings.target):
            self._cells[population] = Cells(population, size, model, self._clock, self._settings.dt)
        self._groups[population] = self._cells[population].group
        if self._random:
            self._cells[population].reseed(self._random)

    def set_parameters(self, population: int, parameters: Mapping[str, Any]) -> None:
        for name, column in parameters.items():
            self._cells[population].array(name)[:] = column

    def write(self, population: int, cells: np.ndarray, state: Columns) -> None:
        for name, column in state.items():
            self._cells[population].array(name)[cells] = column

    def read(self, population: int, cells: np.ndarray, variable: str) -> np.ndarray:
        return self._cells[population].array(variable)[cells].astype(float)

    def connect(self, bundle: Bundle) -> None:
        kind = ActsOnDeparture if bundle.model.on_departure else ActsOnArrival
        with preferences(self._settings.target):
            pathway = kind(len(self._pathways), bundle, self._groups[bundle.source], self._groups[bundle.target])
        self._pathways[bundle] = pathway
        self._unrouted.append(pathway)

    def update(self, bundle: Bundle) -> None:
        with preferences(self._settings.target):
            self._pathways[bundle].update(bundle, self._tick)

    def read_synapses(self, bundle: Bundle, variable: str) -> np.ndarray:
        return self._pathways[bundle].array(variable).copy()

    def reseed(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        for cells in self._cells.values():
            cells.reseed(self._random)

    def rewind(self) -> bool:
        return False

    def end(self, farewell: Any) -> None:
        """Brian2 has room for any number of simulations."""

    def close(self) -> None:
        """Nothing of Brian2's own was changed."""

    def advance(self, window: Window) -> Recorded:
        self._send(self._unsent)  # the last run's final spikes, which projections made since then do not carry
        while self._unrouted:
            pathway = self._unrouted.pop()
            self._outgoing[pathway.bundle.source].append(pathway)
            if pathway.bundle.model.on_post:
                self._incoming[pathway.bundle.target].append(pathway)
        with np.errstate(all="ignore"):
            recorded = self._steps(window)
        self._tick = window.stop
        for cells in self._cells.values():
            cells.require_finite()
        return recorded

    def _steps(self, window: Window) -> Recorded:
        inputs, currents = _volleys(window), _Currents(window, self._cells)
        step_now, time_now = (self._clock.variables[name].get_value() for name in ("timestep", "t"))
        seconds = self._clock.dt_
        integrate = [run for cells in self._cells.values() for run in cells.before_input]
        heard: dict[int, list[tuple[int, np.ndarray]]] = {population: [] for population in window.listen}
        rows: dict[Any, list[np.ndarray]] = {probe: [] for probe in window.probes}
        watched = [(probe, self._cells[probe.population].array(probe.variable), rows[probe]) for probe in rows]
        volleys = inputs.pop(window.start, [])
        for step in range(window.start, window.stop):
            step_now[0], time_now[0] = step, step * seconds
            self._send(volleys)
            currents.apply(step)
            for run in integrate:
                run()
            for pathway in self._pathways.values():
                pathway.deliver(step)
            volleys = inputs.pop(step + 1, [])
            for population, cells in self._cells.items():
                if (fired := cells.fire()) is not None:
                    volleys.append((population, fired))
                    if population in heard:
                        heard[population].append((step + 1, fired))
            for probe, array, taken in watched:
                if (step + 1) % probe.interval == 0:
                    taken.append(array[probe.cells])
        self._unsent = volleys
        spikes = {population: _as_spikes(volleys_heard) for population, volleys_heard in heard.items()}
        return Recorded(spikes, {probe: np.array(taken, float) for probe, taken in rows.items()})

    def _send(self, volleys: list[_Volley]) -> None:
        for population, cells in volleys:
            for pathway in self._outgoing[population]:
                pathway.send(cells)
            for pathway in self._incoming[population]:
                pathway.echo(cells)


class _Currents:
    """Keeps each population's `i_injected` at the sum of its current sources."""

    def __init__(self, window: Window, cells: dict[int, Cells]) -> None:
        self._start = window.start
        self._targets = []
        for population in {electrode.population for electrode in window.currents}:
            electrodes = [electrode for electrode in window.currents if electrode.population == population]
            injected = cells[population].array("i_injected")
            rows = np.concatenate([electrode.cells for electrode in electrodes])
            columns = np.repeat(np.arange(len(electrodes)), [electrode.cells.size for electrode in electrodes])
            spread = sparse.csr_array((np.ones(rows.size), (rows, columns)), (injected.size, len(electrodes)))
            values = np.column_stack([window.currents[electrode] for electrode in electrodes])
            changes = np.any(np.diff(values, axis=0, prepend=np.nan) != 0, axis=1).tolist()
            self._targets.append((injected, spread, values, changes))

    def apply(self, step: int) -> None:
        for injected, spread, values, changes in self._targets:
            if changes[step - self._start]:
                injected[:] = spread @ values[step - self._start]


def _volleys(window: Window) -> dict[int, list[_Volley]]:
    by_tick = defaultdict(list)
    for population, unsorted in window.inputs.items():
        spikes = unsorted.by_cell()
        spikes = spikes.where(
            np.argsort(
                (spikes.ticks - window.start).astype(np.min_scalar_type(window.stop - window.start)), kind="stable"
            )
        )
        firsts = np.flatnonzero(np.diff(spikes.ticks, prepend=-1))
        for tick, cells in zip(
            spikes.ticks[firsts].tolist(), np.split(spikes.cells.astype(np.int32), firsts[1:]), strict=False
        ):
            by_tick[tick].append((population, cells))
    return by_tick


def _as_spikes(volleys: list[tuple[int, np.ndarray]]) -> Spikes:
    cells = np.concatenate([np.empty(0, np.int64), *(fired for _, fired in volleys)])
    return Spikes(
        cells, np.repeat(np.array([tick for tick, _ in volleys], np.int64), [fired.size for _, fired in volleys])
    )
