"""NEST's recorders and current generators. Ticks are the user's; the kernel's clock is `lead` ticks ahead."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.engine import Probe, Settings, Spikes
from reverbnet.backends.nest.kernel import assign, nest, set_statuses
from reverbnet.backends.nest.nodes import Cells, Changes, Nodes, read

_CELLS_PER_DEVICE = 2000  # connecting to one device takes time quadratic in the number of cells


def _attach(model: str, nodes: Any, parameters: dict[str, Any], delay: float) -> list[Any]:
    devices = []
    for first in range(0, len(nodes), _CELLS_PER_DEVICE):
        device = nest.Create(model, params=parameters)
        some = nodes[first : min(first + _CELLS_PER_DEVICE, len(nodes))]
        nest.Connect(*((device, some) if model == "multimeter" else (some, device)), syn_spec={"delay": delay})
        devices.append(device)
    return devices


def _drain(devices: list[Any], *names: str) -> list[np.ndarray]:
    events = [device.get("events") for device in devices]
    for device in devices:
        set_statuses(device, [{"n_events": 0}])
    return [np.concatenate([np.asarray(part.get(name, ())) for part in events]) for name in names]


class SpikeRecorder:
    def __init__(self, population: Nodes, dt: float, delay: float) -> None:
        self._first, self._dt = population.first, dt
        self._devices = _attach("spike_recorder", population.nodes, {}, delay)

    def take(self, lead: int) -> Spikes:
        senders, times = _drain(self._devices, "senders", "times")
        ticks = grid.to_fractions(times, self._dt) - lead
        on_grid = not np.any(ticks % 1)
        return Spikes(senders.astype(np.int64) - self._first, ticks.astype(np.int64) if on_grid else ticks).ordered()


class Multimeter:
    """NEST hands a sample over one step late, so the last of a run is read from the cells themselves."""

    def __init__(self, probe: Probe, population: Nodes, settings: Settings, lead: int) -> None:
        dt = settings.dt
        self._probe, self._nodes, self._dt = probe, population.some(probe.cells), dt
        self._ids = probe.cells + population.first
        timing = {"interval": probe.interval * dt, "offset": lead % probe.interval * dt}
        self._devices = _attach(
            "multimeter", self._nodes, {"record_from": [probe.variable], **timing}, settings.stride * dt
        )

    def take(self, start: int, stop: int, lead: int) -> np.ndarray:
        ticks = self._probe.ticks(start, stop)
        senders, times, values = _drain(self._devices, "senders", "times", self._probe.variable)
        stamps = grid.to_ticks(times, self._dt) - lead
        new = stamps > start - self._probe.late
        samples = np.full((ticks.size, self._ids.size), np.nan)
        samples[np.searchsorted(ticks, stamps[new]), np.searchsorted(self._ids, senders[new])] = values[new]
        if self._probe.late:
            samples[ticks == 0] = 0
        elif stop % self._probe.interval == 0:
            samples[-1] = read(self._nodes, self._probe.variable)
        return samples

    def close(self) -> None:
        for device in self._devices:
            assign(device, {"stop": 0.0})


class CurrentGenerator:
    """It cannot reach a window's first `notice` + 1 steps, so it carries only the departures from the last of these.

    The rest is added to the cells' own current. For cells that have none it carries all, and holds its last value.
    """

    def __init__(self, population: Cells, cells: np.ndarray, dt: float, notice: int) -> None:
        self._dt, self._notice, self._alone = dt, notice, population.bias is None
        self._device = nest.Create("step_current_generator")
        nest.Connect(self._device, population.some(cells), syn_spec={"delay": notice * dt})

    def play(self, now: int, current: np.ndarray, times: dict[bytes, list[float]]) -> None:
        """`now` is the kernel's tick. `times` is shared by a window's generators, many of which change together."""
        later = current[self._notice :]
        if self._alone:
            levels = np.concatenate([[np.nan], later[1:] if later.size > 1 else current[-1:]])
        else:
            levels = np.append(later - later[:1], 0.0)
        changes = np.flatnonzero(levels[1:] != levels[:-1]) + 1
        if changes.size:
            if (key := changes.tobytes()) not in times:
                times[key] = ((now + changes) * self._dt).tolist()
            amplitudes = (1000 * levels[changes]).tolist()
            set_statuses(self._device, [{"amplitude_times": times[key], "amplitude_values": amplitudes}])


class NativeGenerator:
    """One of NEST's own current sources. As on PyNN, its current arrives after the shortest delay."""

    def __init__(self, model: str, targets: Any, settings: Settings) -> None:
        self._device, self._changes = nest.Create(model), Changes(model, settings.dt)
        nest.Connect(self._device, targets, syn_spec={"delay": settings.min_delay})

    def set_parameters(self, parameters: Mapping[str, Any]) -> None:
        assign(self._device, self._changes.to(parameters))
