"""Running the front end's network on NEST."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Bundle, Electrode, Probe, Recorded, Settings, Spikes, Window
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.nest import kernel
from reverbnet.backends.nest.connections import Connections
from reverbnet.backends.nest.devices import CurrentGenerator, Multimeter, SpikeRecorder
from reverbnet.backends.nest.kernel import nest, quietly
from reverbnet.backends.nest.model import LEAD, NestCell
from reverbnet.models.errors import BackendError


class NestEngine:
    @quietly()
    def __init__(self, settings: Settings, longest_delay: int) -> None:
        kernel.restart(settings.dt, settings.threads, longest_delay)
        self._dt = settings.dt
        self._claim = kernel.claim()
        self._started = False
        self._nodes: dict[int, Any] = {}
        self._connections = Connections(self._nodes, settings.dt, longest_delay)
        self._bias: dict[int, Any] = {}
        self._recorders: dict[int, SpikeRecorder] = {}
        self._multimeters: dict[Probe, Multimeter] = {}
        self._generators: dict[Electrode, CurrentGenerator] = {}

    @quietly()
    def prepare(self, models: list[Any]) -> None:
        kernel.require_claim(self._claim)
        for model in models:
            if model.install and model.name not in nest.node_models + nest.synapse_models:
                if self._nodes:
                    raise BackendError(
                        f"NEST can load {model.pynn_type.__name__} only into an empty kernel; "
                        "use it before the first run(), or call reset()"
                    )
                model.install()

    def _some(self, population: int, cells: np.ndarray) -> Any:
        """Nodes in ascending order, whatever that of `cells`."""
        nodes = self._nodes[population]
        return (
            nodes if cells.size == len(nodes) else nest.NodeCollection((np.sort(cells) + nodes[0].global_id).tolist())
        )

    @quietly()
    def add_sources(self, population: int, size: int) -> None:
        self._nodes[population] = nest.Create("spike_train_injector", size)

    @quietly()
    def add_cells(self, population: int, size: int, model: NestCell) -> None:
        self._nodes[population] = nest.Create(model.name, size)

    @quietly()
    def set_parameters(self, population: int, parameters: Mapping[str, Any]) -> None:
        self._bias[population] = parameters.get("I_e", 0.0)
        kernel.assign(self._nodes[population], parameters)

    @quietly()
    def write(self, population: int, cells: np.ndarray, state: Columns) -> None:
        if cells.size:
            kernel.assign(self._some(population, cells), state)

    @quietly()
    def read(self, population: int, cells: np.ndarray, variable: str) -> np.ndarray:
        return np.array(self._some(population, cells).get(variable) if cells.size else (), float, ndmin=1)

    @quietly()
    def connect(self, bundle: Bundle) -> None:
        self._connections.make(bundle)

    @quietly()
    def update(self, bundle: Bundle) -> None:
        self._connections.update(bundle)

    @quietly()
    def weights(self, bundle: Bundle) -> np.ndarray:
        kernel.require_claim(self._claim)
        return self._connections.weights(bundle)

    @quietly()
    def advance(self, window: Window) -> Recorded:
        for population, spikes in window.inputs.items():
            if self._started:
                self._connections.send_late(population, spikes.between(window.start, window.start))
                spikes = spikes.between(window.start + 1, window.stop)
            self._schedule(population, spikes)
        if not self._started:
            self._lead_in()
        self._connections.seal()
        new_multimeters = self._attach_devices(window)
        for electrode, current in window.currents.items():
            self._generators[electrode].play(window.start, current)
        # Generators and new multimeters both miss the first step, so it is taken by itself.
        apart = (window.currents or new_multimeters) and window.stop > window.start + 1
        stops = [window.start + 1, window.stop] if apart else [window.stop]
        samples: dict[Probe, list[np.ndarray]] = {probe: [] for probe in window.probes}
        for start, stop in pairwise([window.start, *stops]):
            self._set_bias(window, start)
            nest.Simulate((stop - start) * self._dt)
            for probe, parts in samples.items():
                parts.append(self._multimeters[probe].take(start, stop))
        spikes_seen = {population: recorder.take() for population, recorder in self._recorders.items()}
        return Recorded(spikes_seen, {probe: np.concatenate(parts) for probe, parts in samples.items()})

    def _lead_in(self) -> None:
        """Bring the kernel to the user's time 0 with the neurons at a standstill, while sources send what is due."""
        neurons = [self._nodes[population] for population in self._bias]
        for nodes in neurons:
            kernel.assign(nodes, {"frozen": True})
        nest.Simulate(LEAD * self._dt)
        for nodes in neurons:
            kernel.assign(nodes, {"frozen": False})
        self._started = True

    def _schedule(self, population: int, spikes: Spikes) -> None:
        if not spikes.cells.size:
            return
        spikes = spikes.where(np.argsort(spikes.cells, kind="stable"))
        cells, firsts = np.unique(spikes.cells, return_index=True)
        times = ((spikes.ticks + LEAD) * self._dt).tolist()
        trains = [times[first:last] for first, last in pairwise([*firsts.tolist(), None])]
        kernel.set_statuses(self._some(population, cells), [{"spike_times": train} for train in trains])

    def _attach_devices(self, window: Window) -> bool:
        for population in window.listen:
            if population not in self._recorders:
                self._recorders[population] = SpikeRecorder(self._nodes[population], self._dt)
        for electrode in window.currents:
            if electrode not in self._generators:
                self._generators[electrode] = CurrentGenerator(
                    self._some(electrode.population, electrode.cells), self._dt
                )
        for probe in self._multimeters.keys() - window.probes:
            self._multimeters.pop(probe).close()
        new = [probe for probe in window.probes if probe not in self._multimeters]
        for probe in new:
            self._multimeters[probe] = Multimeter(probe, self._some(probe.population, probe.cells), self._dt)
        return bool(new)

    def _set_bias(self, window: Window, tick: int) -> None:
        """Add the current sources' values at this tick to the cells' own constant current."""
        totals: dict[int, np.ndarray] = {}
        for electrode, current in window.currents.items():
            total = totals.setdefault(electrode.population, np.zeros(len(self._nodes[electrode.population])))
            total[electrode.cells] += current[tick - window.start]
        for population, total in totals.items():
            kernel.assign(self._nodes[population], {"I_e": self._bias[population] + 1000 * total})
