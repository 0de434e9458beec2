"""A population as NEST nodes. Ticks are the user's; the kernel's clock is `lead` ticks ahead."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Settings, Spikes
from reverbnet.backends.nest import kernel
from reverbnet.backends.nest.kernel import nest
from reverbnet.backends.nest.model import LEAD, NestCell

_SPIKES_AT_A_TIME = 100_000  # NEST takes them as Python floats, of 32 bytes each
_TIMES = ("start", "stop", "spike_times", "amplitude_times", "rate_times")


def read(nodes: Any, variable: str) -> np.ndarray:
    """A receptor's conductance is recorded as g_1, g_2 and so on, but the status has them in one vector."""
    if numbered := re.fullmatch(r"g_(\d+)", variable):
        return np.array(nodes.get("g"), float, ndmin=2)[:, int(numbered[1]) - 1]
    return np.array(nodes.get(variable), float, ndmin=1)


class Nodes:
    """Those that send the population's spikes."""

    def __init__(self, nodes: Any) -> None:
        self.nodes, self.size, self.first = nodes, len(nodes), nodes[0].global_id

    def some(self, cells: np.ndarray) -> Any:
        """In ascending order, whatever that of `cells`."""
        return self.nodes if cells.size == self.size else nest.NodeCollection((np.sort(cells) + self.first).tolist())


class Injectors(Nodes):
    def __init__(self, size: int, settings: Settings) -> None:
        super().__init__(nest.Create("spike_train_injector", size, {"precise_times": settings.off_grid}))
        self._settings = settings

    def schedule(self, spikes: Spikes, lead: int) -> None:
        spikes = spikes.by_cell()
        if self._settings.off_grid:  # NEST would put a time that is rounded upwards into the next tick
            times = (spikes.ticks + lead) * self._settings.dt * (1 - 1e-15)
        elif spikes.ticks.size > np.ptp(spikes.ticks):  # one Python float for each tick, not for each spike
            soonest = spikes.ticks.min()
            every = (np.arange(soonest, spikes.ticks.max() + 1) + lead) * self._settings.dt
            times = every.astype(object)[spikes.ticks - soonest]
        else:
            times = (spikes.ticks + lead) * self._settings.dt
        firsts = np.flatnonzero(np.diff(spikes.cells, prepend=-1))
        cuts = np.unique(np.searchsorted(firsts, np.arange(0, times.size + _SPIKES_AT_A_TIME, _SPIKES_AT_A_TIME)))
        bounds = [*firsts.tolist(), times.size]
        for first, last in pairwise(cuts.tolist()):
            trains = [{"spike_times": times[a:b].tolist()} for a, b in pairwise(bounds[first : last + 1])]
            kernel.set_statuses(self.some(spikes.cells[firsts[first:last]]), trains)


class Cells(Nodes):
    """`bias` is the cells' own constant current, or None if they have no such parameter."""

    def __init__(self, size: int, model: NestCell, settings: Settings) -> None:
        self.model = model
        self._settable = nodes = nest.Create(model.name, size)
        if model.relayed:
            nodes = nest.Create("parrot_neuron_ps" if settings.off_grid else "parrot_neuron", size)
            nest.Connect(self._settable, nodes, "one_to_one", {"delay": settings.min_delay})
        super().__init__(nodes)
        self._changes = Changes(model.name, settings.dt) if model.unconverted else None
        self.bias: Any = None
        self.longest_refractory = 0.0  # ms
        self._injected: Any = None

    def set_parameters(self, parameters: Mapping[str, Any]) -> None:
        self.bias, self._injected = parameters.get("I_e"), None
        self.longest_refractory = max(self.longest_refractory, np.max(parameters.get("t_ref", 0)))
        if self._changes:
            parameters = self._changes.to(parameters) | ({} if self.bias is None else {"I_e": self.bias})
        kernel.assign(self._settable, parameters)

    def write(self, cells: np.ndarray, state: Mapping[str, Any], started: bool) -> None:
        if self._changes and not started:  # NEST lets much be read that cannot be set
            state = {name: column for name, column in state.items() if np.any(column != self._changes.defaults[name])}
        if cells.size and state:
            order = np.argsort(cells)
            kernel.assign(self.some(cells), {name: np.broadcast_to(x, cells.size)[order] for name, x in state.items()})

    def read(self, cells: np.ndarray, variable: str) -> np.ndarray:
        return read(self.some(cells), variable) if cells.size else np.empty(0)

    def inject(self, current: np.ndarray) -> None:
        """Add a current (nA) to the cells' own."""
        if not np.array_equal(current, self._injected):
            kernel.assign(self.nodes, {"I_e": self.bias + 1000 * current})
            self._injected = current

    def calm(self, dt: float) -> None:
        """Let the cells fire no more, and their currents vanish within three steps."""
        kernel.assign(self.nodes, {"V_th": 1e300} | dict.fromkeys(self.model.decays or (), dt / 500))


class Changes:
    """What a native model is sent: only what differs from what it has, since some parameters are also its state."""

    def __init__(self, model: str, dt: float) -> None:
        self.defaults, self._dt = nest.GetDefaults(model), dt
        self._held: dict[str, Any] = {}

    def to(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        if self.defaults["element_type"] == "stimulator":
            parameters = {name: self._later(x) if name in _TIMES else x for name, x in parameters.items()}
        changed = {name: column for name, column in parameters.items() if self._differs(name, column)}
        if any(isinstance(column, list) for column in changed.values()):  # such as times and their values
            changed |= {name: rows for name, rows in parameters.items() if isinstance(rows, list) and any(rows)}
        self._held |= changed
        return changed

    def _later(self, times: Any) -> Any:
        shift = LEAD * self._dt
        return [[time + shift for time in row] for row in times] if isinstance(times, list) else times + shift

    def _differs(self, name: str, column: Any) -> bool:
        if isinstance(column, list):
            return column != self._held.get(name, [list(self.defaults[name])] * len(column))
        return bool(np.any(column != self._held.get(name, self.defaults[name])))
