"""Population, PopulationView and Assembly. They hold their values in NumPy, exactly as the user gave them."""

import weakref
from typing import Any

import numpy as np
from pyNN import common, errors
from pyNN.parameters import ArrayParameter, LazyArray, ParameterSpace

from reverbnet.backends.dropin import grid, values
from reverbnet.backends.dropin.engine import Spikes
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.neurons import Neurons
from reverbnet.backends.dropin.recording import Recorder, as_block
from reverbnet.backends.dropin.spike_sources import SOURCES
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models import checks


class ID(int, common.IDMixin):
    """One cell."""

    @property
    def parent(self) -> Any:
        return self._parent()

    @parent.setter
    def parent(self, population: Any) -> None:
        # The collector cannot see into an array of IDs, so a strong reference would keep every network for ever.
        object.__setattr__(self, "_parent", weakref.ref(population))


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

    def set(self, **parameters: Any) -> None:
        """Set parameters, each to a number, an array, a RandomDistribution or a function of the index."""
        for population, _ in self._members:
            population._state.require_current(population.label)
            for name in parameters:
                population._require_parameter(name)
        space = ParameterSpace(parameters, population.celltype.get_schema(), (self.size,))
        columns = {name: values.evaluated(name, values.detached(lazy), self.size) for name, lazy in space.items()}
        for population, cells, share in self._shared_out(columns):
            changed = {name: population._cells.parameters[name].copy() for name in share}
            for name, column in share.items():
                changed[name][cells] = column
            population._cells.change(population._cells.parameters | changed)

    def initialize(self, **initial_values: Any) -> None:
        """Set state variables now, and at every later reset()."""
        columns = {name: values.evaluated(name, LazyArray(value), self.size) for name, value in initial_values.items()}
        for population, cells, share in self._shared_out(columns):
            population._state.require_current(population.label)
            for name, column in share.items():
                values.require(name, column, np.isfinite(column), "a finite number")
                population._cells.initialize(name, cells, column)
                population.initial_values[name] = LazyArray(
                    population._cells.initial.get(name, column[0]), (population.size,)
                )

    def _shared_out(self, columns: Columns) -> list[tuple[Any, np.ndarray, Columns]]:
        ends = np.cumsum([cells.size for _, cells in self._members])
        return [
            (population, cells, {name: column[end - cells.size : end] for name, column in columns.items()})
            for (population, cells), end in zip(self._members, ends, strict=True)
        ]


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

    def _set_cell_initial_value(self, id: ID, variable: str, value: float) -> None:
        id.as_view().initialize(**{variable: value})


class Population(_OneType, common.Population):
    __doc__ = common.Population.__doc__
    _recorder_class = Recorder

    def __init__(self, size: Any, cellclass: Any, cellparams: Any = None, *args: Any, **kwargs: Any) -> None:
        self._state = self._simulator.state
        if isinstance(cellclass, type):
            cellclass, cellparams = cellclass(**cellparams or {}), None
        super().__init__(size, cellclass, cellparams, *args, **kwargs)
        self._state.populations.append(self)

    def _create_cells(self) -> None:
        size, celltype = checks.whole("size", self.size), self.celltype
        kind = next((kind for source, kind in SOURCES.items() if isinstance(celltype, source)), Neurons)
        if kind is Neurons:
            self._simulator.model_of(celltype)
        parameters = {
            name: values.evaluated(name, values.detached(lazy), size) for name, lazy in celltype.parameter_space.items()
        }
        self._cells = kind(self._state, size, celltype, parameters)
        self._mask_local = np.ones(size, bool)
        self.all_cells = np.empty(size, object)
        for index in range(size):
            cell = self.all_cells[index] = ID(self._state.id_counter + index)
            cell.parent = self
        self._state.id_counter += size

    @property
    def _members(self) -> list[tuple["Population", np.ndarray]]:
        return [(self, np.arange(self.size))]

    def _require_parameter(self, name: str) -> None:
        if name not in self._cells.parameters:
            raise errors.NonExistentParameterError(name, type(self.celltype).__name__, list(self._cells.parameters))


class PopulationView(_OneType, common.PopulationView):
    __doc__ = common.PopulationView.__doc__

    @property
    def _members(self) -> list[tuple[Population, np.ndarray]]:
        return [(self.grandparent, self.all_cells.astype(np.int64) - int(self.grandparent.first_id))]

    @property
    def initial_values(self) -> dict[str, LazyArray]:
        [(population, cells)] = self._members
        return {name: LazyArray(lazy.evaluate()[cells]) for name, lazy in population.initial_values.items()}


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

    def get_data(
        self, variables: Any = "all", gather: bool = True, clear: bool = False, annotations: Any = None
    ) -> Any:
        """A Neo Block with the data of all populations. Channel indices count through the assembly."""
        return as_block(self.label, self.describe(), self._members, variables, clear, annotations, renumber=True)
