"""Looking into a running PyNN module, ours or stock, without changing what its script sees or draws."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from reverbnet.backends.stock import STOCK

Arrays = dict[str, np.ndarray]
Signal = tuple[np.ndarray, np.ndarray, str]
"""Times in ms, values and their unit."""

_SLACK = 1e-9  # ms


def tap(backend: str, population: Any) -> "Tap":
    """Start taking all of a population's spikes."""
    return _TAPS.get(backend, Tap)(population)


def state_of(sim: Any) -> Any:
    return sim.Population._simulator.state


def draws_its_own(backend: str, model: Any) -> bool:
    """Whether a current source or a synapse type takes random numbers that no other backend shares."""
    return backend in STOCK and any(word in type(model).__name__.lower() for word in ("nois", "stochastic"))


def connections(backend: str, projection: Any) -> Arrays:
    """ "pre", "post", "weight", "delay" and whatever else the module can tell, ordered by pre and then post."""
    if backend not in STOCK:
        return projection.arrays()
    try:
        rows = np.array(projection.get(["weight", "delay"], format="list"), float).reshape(-1, 4)
    except Exception:  # stock PyNN cannot read back all that it can run
        return {}
    pre, post, weight, delay = rows[np.lexsort((rows[:, 1], rows[:, 0]))].T
    return {"pre": pre.astype(int), "post": post.astype(int), "weight": weight, "delay": delay}


class Tap:
    """A population of our own modules, through a recorder that the script does not know of."""

    def __init__(self, population: Any) -> None:
        self.population = population
        self.hears = bool(population.can_record("spikes"))
        self._followed: list[str] = []
        self._begin()

    def _begin(self) -> None:
        self._recorder = type(self.population.recorder)(self.population)
        if self.hears:
            self._recorder.record(["spikes"], self.population.all_cells)

    @property
    def draws_its_own(self) -> bool:
        """Whether the cells take random numbers that no other backend shares."""
        model = self.population._cells.model
        return bool(model and model.draws)

    def before_run(self) -> None:
        pass

    def after_run(self) -> None:
        pass

    def take_spikes(self) -> tuple[np.ndarray, np.ndarray]:
        """Indices and times since the last reset(). Call it once, as the trial ends."""
        spikes = self._recorder.spike_arrays() if self.hears else (np.empty(0, int), np.empty(0))
        self._recorder.clear()
        return spikes

    def recorded_by_script(self) -> np.ndarray:
        chosen = np.zeros(self.population.size, bool)
        for variable, cells in self.population.recorder.recorded.items():
            if variable.name == "spikes":
                chosen[np.fromiter(cells, int) - int(self.population.first_id)] = True
        return chosen

    def parameters(self) -> Arrays:
        names = self.population.celltype.get_parameter_names()
        return {name: np.array(self.population.get(name, simplify=False), ndmin=1) for name in names}

    def initial_values(self) -> Arrays:
        return {name: np.array(lazy.evaluate(), ndmin=1) for name, lazy in self.population.initial_values.items()}

    def follow(self, index: int, variables: Sequence[str]) -> None:
        """Record one neuron's state too."""
        for name in variables:
            with suppress(KeyError):  # pyNN.nest lists some that it cannot record
                self._recorder.record([name], self.population.all_cells[index : index + 1])
                self._followed.append(name)

    def signals(self) -> dict[str, Signal]:
        if not self._followed:
            return {}
        found = {signal.name: signal for signal in self._recorder.get(self._followed).segments[-1].analogsignals}
        return {
            name: (signal.times.magnitude, signal.magnitude[:, 0], signal.dimensionality.string)
            for name in self._followed
            if (signal := found.get(name)) is not None
        }


class _StockTap(Tap):
    def _begin(self) -> None:
        super()._begin()
        self._recorder.store_to_cache = lambda annotations=None: None  # spares a Neo segment at each reset()

    @property
    def draws_its_own(self) -> bool:
        celltype = self.population.celltype
        is_random_source = not celltype.receptor_types and not celltype.has_parameter("spike_times")
        return is_random_source or any(word in type(celltype).__name__.lower() for word in ("gif", "poisson", "gamma"))

    def take_spikes(self) -> tuple[np.ndarray, np.ndarray]:
        if not self.hears:
            return np.empty(0, int), np.empty(0)
        cells, times = map(np.array, self._recorder._get_spiketimes(self.population.all_cells.astype(int)))
        return cells.astype(int) - int(self.population.first_id), times

    def parameters(self) -> Arrays:
        found = {}
        # A source's times come back shifted by the module's own corrections; its spikes tell more.
        for name in self.population.celltype.get_parameter_names() if self.population.receptor_types else ():
            with suppress(Exception):
                found[name] = np.broadcast_to(np.array(self.population.get(name), float), self.population.size)
        return found

    def initial_values(self) -> Arrays:
        """From the simulator: PyNN keeps a RandomDistribution, and would draw again."""
        with suppress(Exception):
            if "v" in self.population.initial_values:
                return {"v": np.array(self._initial_voltages(), float).reshape(self.population.size)}
        return {}

    def _initial_voltages(self) -> Any:
        raise NotImplementedError

    def signals(self) -> dict[str, Signal]:
        """Without the first sample, which is such a new draw."""
        return {name: (times[1:], values[1:], unit) for name, (times, values, unit) in super().signals().items()}


class _NestTap(_StockTap):
    def _initial_voltages(self) -> Any:
        return self.population.node_collection.get("V_m")


class _Brian2Tap(_StockTap):
    def _initial_voltages(self) -> Any:
        return np.asarray(self.population.brian2_group.v[:]) * 1000

    def follow(self, index: int, variables: Sequence[str]) -> None:
        known = getattr(self.population.celltype, "state_variable_translations", {})
        super().follow(index, [name for name in variables if name in known])


class _NeuronTap(_StockTap):
    """A NEURON cell records its spikes into one vector only, so the script's is shared, and read after every run."""

    def _begin(self) -> None:
        self._cells = [cell._cell for cell in self.population.all_cells]
        self._state = self.population._simulator.state
        self._parts: list[tuple[int, np.ndarray]] = []
        self._read_until = -np.inf
        self._vectors: list[Any] = []

    def before_run(self) -> None:
        self._lent = ~self.recorded_by_script()
        for cell, lent in zip(self._cells, self._lent, strict=True):
            if lent and cell.rec is not None:
                cell.rec.record(cell.spike_times)

    def after_run(self) -> None:
        now = self._state.t + _SLACK
        for index, (cell, lent) in enumerate(zip(self._cells, self._lent, strict=True)):
            times = _copied(cell.spike_times)
            if (new := times[(self._read_until < times) & (times <= now)]).size:
                self._parts.append((index, new))
            if lent and cell.rec is not None:
                cell.spike_times.resize(0)
        self._read_until = now

    def take_spikes(self) -> tuple[np.ndarray, np.ndarray]:
        parts, self._parts, self._read_until = self._parts, [], -np.inf
        cells = np.repeat([index for index, _ in parts], [times.size for _, times in parts]).astype(int)
        return cells, np.concatenate([np.empty(0), *(times for _, times in parts)])

    def _initial_voltages(self) -> Any:
        return [cell.initial_values["v"] for cell in self._cells]

    def follow(self, index: int, variables: Sequence[str]) -> None:
        from neuron import h

        if section := getattr(self._cells[index], "source_section", None):
            self._vectors = [h.Vector().record(h._ref_t), h.Vector().record(section(0.5)._ref_v)]

    def signals(self) -> dict[str, Signal]:
        return {"v": (_copied(self._vectors[0]), _copied(self._vectors[1]), "mV")} if self._vectors else {}


def _copied(vector: Any) -> np.ndarray:
    """NumPy misreads an empty vector of NEURON's."""
    return np.array(vector.to_python() if hasattr(vector, "to_python") else vector, float)


_TAPS: dict[str, type[Tap]] = {"pyNN.nest": _NestTap, "pyNN.brian2": _Brian2Tap, "pyNN.neuron": _NeuronTap}
