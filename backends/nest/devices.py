"""NEST's recorders and current generators. Ticks are the user's; the kernel's clock is LEAD ticks ahead."""

from typing import Any

import numpy as np

from reverbnet.backends.dropin import grid
from reverbnet.backends.dropin.engine import Probe, Spikes
from reverbnet.backends.nest.kernel import assign, nest, set_statuses
from reverbnet.backends.nest.model import LEAD

_CELLS_PER_DEVICE = 2000  # connecting to one device takes time quadratic in the number of cells


def _attach(model: str, nodes: Any, parameters: dict[str, Any], dt: float) -> list[Any]:
    devices = []
    for first in range(0, len(nodes), _CELLS_PER_DEVICE):
        device = nest.Create(model, params=parameters)
        some = nodes[first : min(first + _CELLS_PER_DEVICE, len(nodes))]
        nest.Connect(*((device, some) if model == "multimeter" else (some, device)), syn_spec={"delay": dt})
        devices.append(device)
    return devices


def _drain(devices: list[Any], *names: str) -> list[np.ndarray]:
    events = [device.get("events") for device in devices]
    for device in devices:
        assign(device, {"n_events": 0})
    return [np.concatenate([np.asarray(part.get(name, ())) for part in events]) for name in names]


class SpikeRecorder:
    def __init__(self, nodes: Any, dt: float) -> None:
        self._first, self._dt = nodes[0].global_id, dt
        self._devices = _attach("spike_recorder", nodes, {}, dt)

    def take(self) -> Spikes:
        senders, times = _drain(self._devices, "senders", "times")
        return Spikes(senders.astype(np.int64) - self._first, grid.to_ticks(times, self._dt) - LEAD).ordered()


class Multimeter:
    """NEST hands a sample over one step late, so the last of a run is read from the cells themselves."""

    def __init__(self, probe: Probe, nodes: Any, dt: float) -> None:
        self._probe, self._nodes, self._dt = probe, nodes, dt
        self._ids = probe.cells - probe.cells[0] + nodes[0].global_id
        timing = {"interval": probe.interval * dt, "offset": LEAD % probe.interval * dt}
        self._devices = _attach("multimeter", nodes, {"record_from": [probe.variable], **timing}, dt)

    def take(self, start: int, stop: int) -> np.ndarray:
        ticks = self._probe.ticks(start, stop)
        senders, times, values = _drain(self._devices, "senders", "times", self._probe.variable)
        stamps = grid.to_ticks(times, self._dt) - LEAD
        new = stamps > start - self._probe.late
        samples = np.full((ticks.size, self._ids.size), np.nan)
        samples[np.searchsorted(ticks, stamps[new]), np.searchsorted(self._ids, senders[new])] = values[new]
        if self._probe.late:
            samples[ticks == 0] = 0
        elif stop % self._probe.interval == 0:
            samples[-1] = self._nodes.get(self._probe.variable)
        return samples

    def close(self) -> None:
        for device in self._devices:
            assign(device, {"stop": 0.0})


class CurrentGenerator:
    """It needs two steps' notice, so it carries only the departures from the current of a window's second step."""

    def __init__(self, nodes: Any, dt: float) -> None:
        self._dt = dt
        self._device = nest.Create("step_current_generator")
        nest.Connect(self._device, nodes, syn_spec={"delay": dt})

    def play(self, start: int, current: np.ndarray) -> None:
        departures = np.append(current[1:] - current[1:2], 0.0)
        changes = np.flatnonzero(np.diff(departures)) + 1
        if changes.size:
            times = (start + changes + LEAD) * self._dt
            set_statuses(
                self._device,
                [{"amplitude_times": times.tolist(), "amplitude_values": (1000 * departures[changes]).tolist()}],
            )
