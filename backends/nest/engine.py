"""Running the front end's network on NEST."""

import math
import warnings
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Bundle, Electrode, Probe, Recorded, Settings, Window
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.importing import once_the_user_imports
from reverbnet.backends.nest import kernel
from reverbnet.backends.nest.connections import Connections
from reverbnet.backends.nest.devices import CurrentGenerator, Multimeter, NativeGenerator, SpikeRecorder
from reverbnet.backends.nest.kernel import nest, quietly
from reverbnet.backends.nest.model import LEAD, NestCell
from reverbnet.backends.nest.nodes import Cells, Injectors, Nodes
from reverbnet.models.errors import BackendError

_LONGEST_CALM = 3000  # ticks; beyond that, building the network anew is the quicker way back to time 0
_REMEDY = "pass exchange='tick' to setup()"


class NestEngine:
    @quietly()
    def __init__(self, settings: Settings, longest_delay: int) -> None:
        self._settings, self._dt = settings, settings.dt
        self._stride = settings.stride
        self._loan = kernel.Loan()
        kernel.configure(settings.dt, settings.threads, self._stride, longest_delay)
        self._lead, self._tick, self._started = LEAD, 0, False
        self._installed: set[str] = set()
        self._nodes: dict[int, Nodes] = {}
        self._injectors: dict[int, Injectors] = {}
        self._cells: dict[int, Cells] = {}
        self._connections = Connections(self._nodes, settings.dt, longest_delay)
        self._recorders: dict[int, SpikeRecorder] = {}
        self._multimeters: dict[Probe, Multimeter] = {}
        self._generators: dict[Electrode, CurrentGenerator] = {}
        self._devices: dict[Electrode, NativeGenerator] = {}
        self._farewell: Callable[[], None] | None = None

    def _require_kernel(self) -> None:
        if not self._loan.stands:
            raise BackendError(
                "NEST has one kernel, and another simulation has taken it over, or end() has given it back; "
                "call reset() or setup()"
            )

    def _ends_stride(self, tick: int) -> bool:
        """If so, NEST has passed on the spikes and samples of all earlier ticks, as it would with strides of one."""
        return tick % self._stride == 0

    def prepare(self, models: list[Any]) -> None:
        self._require_kernel()
        for model in models:
            if model.install and model.name not in self._installed:
                self._install(model)

    @quietly()
    def _install(self, model: Any) -> None:
        if model.name not in nest.node_models + nest.synapse_models:
            if self._nodes:
                raise BackendError(
                    f"NEST can load {model.pynn_type.__name__} only into an empty kernel; "
                    "use it before the first run(), or call reset()"
                )
            model.install()
        self._installed.add(model.name)

    @quietly()
    def add_sources(self, population: int, size: int) -> None:
        if population not in self._nodes:
            self._nodes[population] = self._injectors[population] = Injectors(size, self._settings)

    @quietly()
    def add_cells(self, population: int, size: int, model: NestCell) -> None:
        if self._stride > 1 and not model.takes_strides:
            raise BackendError(f"{model.name} cannot join after the first run(); {_REMEDY}")
        if population not in self._nodes:
            self._nodes[population] = self._cells[population] = Cells(size, model, self._settings)

    @quietly()
    def set_parameters(self, population: int, parameters: Mapping[str, Any]) -> None:
        self._cells[population].set_parameters(parameters)

    @quietly()
    def write(self, population: int, cells: np.ndarray, state: Columns) -> None:
        self._cells[population].write(cells, state, self._started)

    @quietly()
    def read(self, population: int, cells: np.ndarray, variable: str) -> np.ndarray:
        return self._cells[population].read(cells, variable)

    @quietly()
    def connect(self, bundle: Bundle) -> None:
        self._connections.make(bundle)

    @quietly()
    def update(self, bundle: Bundle) -> None:
        if not self._ends_stride(self._tick):
            warnings.warn(
                f"this change of connections also reaches the spikes of the last {self._tick % self._stride} ticks, "
                f"which NEST has yet to pass on; {_REMEDY}",
                stacklevel=2,
            )
        self._connections.update(bundle)

    @quietly()
    def read_synapses(self, bundle: Bundle, variable: str) -> np.ndarray:
        self._require_kernel()
        return self._connections.read(bundle, variable)

    @quietly()
    def reseed(self, seed: int) -> None:
        nest.rng_seed = seed

    @quietly()
    def advance(self, window: Window) -> Recorded:
        if not self._ends_stride(window.stop) and (late := [probe for probe in window.probes if probe.late]):
            raise BackendError(f"NEST cannot give {late[0].variable} up to the end of this run; {_REMEDY}")
        self._schedule(window)
        new_multimeters = not self._started
        if not self._started:
            self._lead_in()
        self._connections.seal()
        new_multimeters |= self._attach_devices(window)
        times: dict[bytes, list[float]] = {}
        for electrode, current in window.currents.items():
            self._generators[electrode].play(window.start + self._lead, current, times)
        samples: dict[Probe, list[np.ndarray]] = {probe: [] for probe in window.probes}
        for start, stop in pairwise(self._cuts(window, new_multimeters)):
            self._inject(window, min(start, window.start + self._stride))
            nest.Simulate((stop - start) * self._dt)
            for probe, parts in samples.items():
                if not probe.late:
                    parts.append(self._multimeters[probe].take(start, stop, self._lead))
                elif stop == window.stop:
                    parts.append(self._multimeters[probe].take(window.start, stop, self._lead))
        self._tick = window.stop
        spikes = {population: recorder.take(self._lead) for population, recorder in self._recorders.items()}
        return Recorded(spikes, {probe: np.concatenate(parts) for probe, parts in samples.items()})

    def _schedule(self, window: Window) -> None:
        for population, spikes in window.inputs.items():
            if self._started and (late := spikes.ticks == window.start).any():
                self._connections.send_late(population, spikes.where(late), self._lead, self._stride)
                spikes = spikes.where(~late)
            if spikes.cells.size:
                self._injectors[population].schedule(spikes, self._lead)

    def _lead_in(self) -> None:
        """Bring the kernel to the user's time 0 with the neurons at a standstill, while sources send what is due."""
        for cells in self._cells.values():
            kernel.assign(cells.nodes, {"frozen": True})
        nest.Simulate(LEAD * self._dt)
        for cells in self._cells.values():
            kernel.assign(cells.nodes, {"frozen": False})
        self._started = True

    def _attach_devices(self, window: Window) -> bool:
        notice = self._stride * self._dt
        for population in window.listen:
            if population not in self._recorders:
                self._recorders[population] = SpikeRecorder(self._nodes[population], self._dt, notice)
        for electrode in window.currents:
            if electrode not in self._generators:
                cells = self._cells[electrode.population]
                self._generators[electrode] = CurrentGenerator(cells, electrode.cells, self._dt, self._stride)
        for electrode, (model, parameters) in window.devices.items():
            if electrode not in self._devices:
                targets = self._nodes[electrode.population].some(electrode.cells)
                self._devices[electrode] = NativeGenerator(model.name, targets, self._settings)
            self._devices[electrode].set_parameters(parameters)
        for probe in self._multimeters.keys() - window.probes:
            self._multimeters.pop(probe).close()
        new = [probe for probe in window.probes if probe not in self._multimeters]
        for probe in new:
            self._multimeters[probe] = Multimeter(probe, self._nodes[probe.population], self._settings, self._lead)
        return bool(new)

    def _cuts(self, window: Window, new_multimeters: bool) -> list[int]:
        """Generators miss a window's first steps and new multimeters its first, so those are taken by themselves.

        So are the last steps of an unfinished stride, whose samples are then read from the cells.
        """
        cuts = {0, window.stop - window.start} | ({1} if new_multimeters and window.probes else set())
        if window.currents:
            firsts = np.array([current[: self._stride + 1] for current in window.currents.values()])
            cuts.update((np.flatnonzero(np.diff(firsts).any(axis=0)) + 1).tolist())
        ticks = {window.start + cut for cut in cuts}
        if window.probes:
            ticks.update(*(range(max(tick - tick % self._stride, window.start), tick) for tick in list(ticks)))
        return sorted(ticks)

    def _inject(self, window: Window, tick: int) -> None:
        """Add the current sources' values at this tick to the cells' own constant current."""
        totals: dict[int, np.ndarray] = {}
        for electrode, current in window.currents.items():
            if (cells := self._cells[electrode.population]).bias is not None:
                if electrode.population not in totals:
                    totals[electrode.population] = np.zeros(cells.size)
                totals[electrode.population][electrode.cells] += current[tick - window.start]
        for population, total in totals.items():
            self._cells[population].inject(total)

    @quietly()
    def rewind(self) -> bool:
        """NEST's clock cannot go back. Simple cells are run, unable to fire, until all that was under way is gone."""
        simple = all(cells.model.decays is not None for cells in self._cells.values()) and not self._devices
        if not (simple and self._started and self._connections.are_plain() and self._loan.stands):
            return False
        refractory = max((cells.longest_refractory for cells in self._cells.values()), default=0) / self._dt
        calm = max(self._connections.longest_delay(), math.ceil(refractory)) + 2 * self._stride + 4
        period = math.lcm(self._stride, *(probe.interval for probe in self._multimeters))
        calm += -(self._tick + calm + LEAD) % period  # so that strides and samples fall as before
        if calm > _LONGEST_CALM:
            return False
        for cells in self._cells.values():
            cells.calm(self._dt)
        nest.Simulate(calm * self._dt)
        self._lead, self._tick, self._started = self._lead + self._tick + calm + LEAD, 0, False
        return True

    def end(self, farewell: Callable[[], None]) -> None:
        self._farewell, _ended[:] = farewell, [self]
        once_the_user_imports(nest, _make_way)

    def close(self) -> None:
        if self in _ended:
            _ended.clear()
        if self._loan.stands:
            self._loan.give_back()


_ended: list[NestEngine] = []


def _make_way() -> None:
    """A simulation that has ended stays in the kernel, to be read or run on, only while the user has no use for it."""
    for engine in list(_ended):
        if engine._farewell and engine._loan.stands:
            engine._farewell()
        engine.close()
