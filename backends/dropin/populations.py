"""Population, PopulationView and Assembly. They hold their values in NumPy, exactly as the user gave them."""

import weakref
from functools import cached_property
from typing import Any

import numpy as np
from pyNN import common, errors
from pyNN.parameters import ArrayParameter, LazyArray, ParameterSpace
from pyNN.standardmodels import cells as standard

from reverbnet.backends.dropin import files, grid, units, values
from reverbnet.backends.dropin.blocks import as_block
from reverbnet.backends.dropin.engine import Spikes
from reverbnet.backends.dropin.neurons import Neurons
from reverbnet.backends.dropin.random_sources import RenewalSources, VaryingGammaSources
from reverbnet.backends.dropin.recording import Recorder
from reverbnet.backends.dropin.spike_sources import ListedSources
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models import checks

SOURCES: dict[type, Any] = {
    standard.SpikeSourceArray: ListedSources,
    standard.SpikeSourcePoisson: RenewalSources,
    standard.SpikeSourcePoissonRefractory: RenewalSources,
    standard.SpikeSourceGamma: RenewalSources,
    standard.SpikeSourceInhGamma: VaryingGammaSources,
}


class ID(int, common.IDMixin):
    """One cell."""

    @property
    def parent(self) -> Any:
        return self._parent()

    @parent.setter
    def parent(self, population: Any) -> None:
        # The collector cannot see into an array of IDs, so a strong reference would keep every network for ever.
        object.__setattr__(self, "_parent", weakref.ref(population))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # NumPy and pickle ask for such names, and expect an AttributeError
            raise AttributeError(name)
        return super().__getattr__(name)


class _Group:
    """What all three share. `_members` lists, in order, the populations drawn on and the indices taken from each."""

    _simulator: Simulator
    _members: Any
    size: int

    def spike_arrays(self, clear: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The spikes since the last reset or clear, without Neo: indices and times (ms), by time and then index."""
        parts, offset = [], 0
        for population, cells in self._members:
            index = np.full(population.size, -1)
            index[cells] = offset + np.arange(cells.size)
            spikes = population.recorder.spikes()
            parts.append(Spikes(index[spikes.cells], spikes.ticks).where(index[spikes.cells] >= 0))
            offset += cells.size
        if clear:
            for population, _ in self._members:
                population.recorder.clear()
        spikes = Spikes.joined(parts).ordered()
        return spikes.cells, grid.to_ms(spikes.ticks, population._state.dt)

    def record(
        self, variables: Any, to_file: Any = None, sampling_interval: float | None = None, locations: Any = None
    ) -> None:
        """Record variables, or with None stop. If `to_file` is a path or a Neo IO, end() writes them there."""
        for population, cells in self._members:
            if variables is None:
                population.recorder.reset()
            else:
                population.recorder.choose(variables, cells, sampling_interval, locations)
        if variables is not None and not isinstance(to_file, bool | None):
            self._simulator.state.write_on_end.append((self, variables, to_file))

    def write_data(
        self,
        io: Any,
        variables: Any = "all",
        gather: bool = True,
        clear: bool = False,
        annotations: Any = None,
        locations: Any = None,
    ) -> None:
        """Write what was recorded to a path (.pkl, .nix, .h5, .mat or .nwb) or a Neo IO."""
        files.write(as_block(self, variables, annotations), io)
        if clear:
            self._clear()

    def get_data(
        self,
        variables: Any = "all",
        gather: bool = True,
        clear: bool = False,
        annotations: Any = None,
        locations: Any = None,
    ) -> Any:
        """A Neo Block with a segment for each trial. An assembly's channel indices count through its populations."""
        block = as_block(self, variables, annotations)
        if clear:
            self._clear()
        return block

    def _clear(self) -> None:
        for population, _ in self._members:
            population.recorder.clear()

    def save_positions(self, file: Any) -> None:
        """Write each cell's index and x, y and z."""
        super().save_positions(files.table(file))  # type: ignore[misc]


class _OneType(_Group):
    _view_class: type

    def _get_view(self, selector: Any, label: str | None = None) -> Any:
        # PyNN sorts the selector in place.
        return self._view_class(self, selector.copy() if isinstance(selector, np.ndarray) else selector, label)

    def get(self, parameter_names: Any, gather: bool = False, simplify: bool = True) -> Any:
        """A parameter's values, or a list of them for several names. With `simplify`, equal values become one."""
        if not isinstance(parameter_names, str):
            return [self.get(name, gather, simplify) for name in parameter_names]
        [(population, cells)] = self._members
        population._require_parameter(parameter_names)
        column = population._cells.parameters[parameter_names][cells]
        first = column[0]
        same = all(first == other for other in column) if isinstance(first, ArrayParameter) else np.all(column == first)
        return first if simplify and same else column

    def set(self, **parameters: Any) -> None:
        """Set parameters, each to a number, an array, a RandomDistribution or a function of the index."""
        [(population, cells)] = self._members
        population._state.require_current(population.label)
        for name in parameters:
            population._require_parameter(name)
        celltype = population.celltype
        schema = {name: celltype.get_schema().get(name, float) for name in parameters}
        space = ParameterSpace(units.plain_parameters(celltype, parameters), schema, (self.size,))
        population._cells.change(cells, population._evaluated(space, self.size))

    def initialize(self, **initial_values: Any) -> None:
        """Set state variables now, and at every later reset(), when distributions are drawn again."""
        [(population, cells)] = self._members
        population._state.require_current(population.label)
        for name, value in initial_values.items():
            value = units.unitless(name, value, units.unit_of(population.celltype, name))
            population._cells.initialize(name, cells, LazyArray(value))

    def _set_cell_initial_value(self, id: ID, variable: str, value: float) -> None:
        id.as_view().initialize(**{variable: value})

    @property
    def initial_values(self) -> dict[str, LazyArray]:
        """The values that this trial starts from."""
        [(population, cells)] = self._members
        held = population._cells.initial
        return {
            name: LazyArray(held[name][cells] if name in held else default, (cells.size,))
            for name, default in (population.celltype.default_initial_values | held).items()
        }

    @initial_values.setter
    def initial_values(self, _: Any) -> None:
        """PyNN starts them as an empty dictionary."""


class Population(_OneType, common.Population):
    __doc__ = common.Population.__doc__
    _recorder_class = Recorder

    def __init__(self, size: Any, cellclass: Any, cellparams: Any = None, *args: Any, **kwargs: Any) -> None:
        self._state = self._simulator.state
        if isinstance(cellclass, type):
            cellclass, cellparams = cellclass(**cellparams or {}), None
        recorders = len(self._state.recorders)
        try:
            super().__init__(size, cellclass, cellparams, *args, **kwargs)
        except BaseException:
            del self._state.recorders[recorders:]
            raise
        self._state.populations.append(self)
        self._state.rebuilt = True

    def _create_cells(self) -> None:
        size, celltype = checks.whole("size", self.size), self.celltype
        kind = next((kind for source, kind in SOURCES.items() if isinstance(celltype, source)), Neurons)
        if kind is Neurons:
            self._simulator.model_of(celltype)
        self._cells = kind(self._state, size, celltype, self._evaluated(celltype.parameter_space, size))
        self._mask_local = np.ones(size, bool)
        self.all_cells = np.empty(size, object)
        for index in range(size):
            cell = self.all_cells[index] = ID(self._state.id_counter + index)
            cell.parent = self
        self._state.id_counter += size

    def _evaluated(self, space: ParameterSpace, size: int, prefix: str = "") -> dict[str, np.ndarray]:
        """The parameters of a composed cell's receptor are called "receptor.parameter"."""
        columns: dict[str, np.ndarray] = {}
        for name, lazy in space.items():
            if isinstance(lazy, ParameterSpace):
                columns |= self._evaluated(lazy, size, f"{name}.")
            elif not (prefix and name == "locations"):
                lazy = values.detached(lazy, self._state, self.celltype)
                columns[prefix + name] = values.evaluated(prefix + name, lazy, size, units.unit_of(self.celltype, name))
        return columns

    @property
    def _members(self) -> list[tuple["Population", np.ndarray]]:
        return [(self, np.arange(self.size))]

    def _require_parameter(self, name: str) -> None:
        if name not in self._cells.parameters:
            raise errors.NonExistentParameterError(name, type(self.celltype).__name__, list(self._cells.parameters))

    def _get_cell_initial_value(self, id: ID, variable: str) -> float:
        return float(id.as_view().initial_values.get(variable, [0.0])[0])


class PopulationView(_OneType, common.PopulationView):
    __doc__ = common.PopulationView.__doc__

    @cached_property
    def _members(self) -> list[tuple[Population, np.ndarray]]:
        return [(self.grandparent, self.all_cells.astype(np.int64) - int(self.grandparent.first_id))]


class Assembly(_Group, common.Assembly):
    __doc__ = common.Assembly.__doc__

    @property
    def _members(self) -> list[tuple[Population, np.ndarray]]:
        return [member for part in self.populations for member in part._members]

    @property
    def receptor_types(self) -> list[str]:
        """In the first population's order: PyNN's come from a set, so its default receptor varies by process."""
        first, *others = (part.receptor_types for part in self.populations)
        return [receptor for receptor in first if all(receptor in other for other in others)]

    @property
    def position_generator(self) -> Any:
        """As a population's; PyNN's own is transposed, which breaks every use of distance."""
        return self.positions.T.__getitem__

    def set(self, **parameters: Any) -> None:
        """Set parameters in each population by itself. An array with a value for every cell is shared out."""
        for population, _ in self._members:
            for name in parameters:
                population._require_parameter(name)
        for part, share in self._shared_out(units.plain_parameters(population.celltype, parameters)):
            part.set(**share)

    def initialize(self, **initial_values: Any) -> None:
        """Set state variables in each population by itself. An array with a value for every cell is shared out."""
        for part, share in self._shared_out(initial_values):
            part.initialize(**share)

    def _shared_out(self, given: dict[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
        arrays = {
            name for name, value in given.items() if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
        }
        whole = {name for name in arrays if len(given[name]) == self.size}
        ends = np.cumsum([part.size for part in self.populations])
        return [
            (part, given | {name: given[name][end - part.size : end] for name in whole})
            for part, end in zip(self.populations, ends, strict=True)
        ]

    def get_spike_counts(self, gather: bool = True) -> dict[Any, int]:
        """The number of spikes of each recorded cell in this trial, by its ID."""
        return {cell: count for part in self.populations for cell, count in part.get_spike_counts().items()}
