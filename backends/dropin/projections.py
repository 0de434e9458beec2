"""Projection: PyNN's face of a set of connections."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyNN import common, connectors, errors
from pyNN.parameters import LazyArray, ParameterSpace
from pyNN.space import Space

from reverbnet.backends.dropin import files, units, values, wiring
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.state import Simulator
from reverbnet.backends.dropin.wires import ADDRESS, Wires
from reverbnet.models import checks
from reverbnet.models.errors import BackendError, ValidationError

_ADDRESS = {"presynaptic_index": "pre", "postsynaptic_index": "post"}


class Projection(common.Projection):
    __doc__ = common.Projection.__doc__
    _simulator: Simulator

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        synapse_type: Any = None,
        source: str | None = None,
        receptor_type: str | None = None,
        space: Space | None = None,
        label: str | None = None,
    ) -> None:
        pre, post = presynaptic_population, postsynaptic_population
        if not getattr(post, "receptor_types", True):
            raise errors.ConnectionError(f"{post.label} cannot receive connections: it has no receptors")
        if source is not None:
            raise ValidationError("source", "not supported; every cell has one source of spikes")
        super().__init__(pre, post, connector, synapse_type, source, receptor_type, space or Space(), label)
        self._state = self._simulator.state
        for population, _ in (*pre._members, *post._members):
            population._state.require_current(population.label)
            if population._state is not self._state:
                raise BackendError(f"{population.label} belongs to the other simulator")
        self._model = self._simulator.model_of(self.synapse_type)
        columns = self._in_pynn_units(wiring.wire(self, connector))
        weights, receptors = values.compact(columns["weight"]), list(post.receptor_types)
        if receptor_type in (None, "default") and receptors[1:] and np.all(weights <= 0) and np.any(weights < 0):
            self.receptor_type = "inhibitory" if "inhibitory" in receptors else receptors[1]
        checked = connector.safe and not isinstance(connector, connectors.FromListConnector)
        self._wires = Wires(self._state, self, columns, signs_checked=checked)
        self._state.projections.append(self)
        self._state.rebuilt = True

    def _guess_receptor_type(self) -> None:
        """The first, until the weights are known."""
        self.receptor_type = self.post.receptor_types[0]

    def _in_pynn_units(self, columns: Columns) -> Columns:
        """As on PyNN, a native synapse is given its weight in the simulator's units, and reports it in PyNN's."""
        if self._model.unconverted and "weight" in columns:
            columns["weight"] = values.uniform(values.compact(columns["weight"]) / 1000, columns["weight"].size)
        return columns

    def _column(self, name: str) -> np.ndarray:
        return self._wires.column(self._known(_ADDRESS.get(name, name), *ADDRESS))

    def _known(self, name: str, *also: str) -> str:
        names = self.synapse_type.get_parameter_names()
        if name not in (*names, *also):
            raise errors.NonExistentParameterError(name, type(self.synapse_type).__name__, names)
        return name

    def arrays(self) -> Columns:
        """The connections as arrays: "pre", "post", "weight", "delay" and so on, ordered by pre and then post."""
        names = (*ADDRESS, *self.synapse_type.get_parameter_names())
        return {name: np.array(self._column(name), int if name in ADDRESS else float) for name in names}

    def set(self, **attributes: Any) -> None:
        """Set attributes, each to a number, a RandomDistribution, a function of distance, an array of shape
        (pre, post), or a list with one value for each connection in the order of get()."""
        changed = {self._known(name): self._evaluated(name, value) for name, value in attributes.items()}
        self._change(self._in_pynn_units(changed))

    def initialize(self, **initial_values: Any) -> None:
        """Set the state of the synapses now and at every later reset(), in the same ways as set()."""
        if unknown := initial_values.keys() - self._model.state:
            known = f"one of {', '.join(self._model.state)}" if self._model.state else "but it has none"
            raise ValidationError(min(unknown), f"expected a state of {type(self.synapse_type).__name__}, {known}")
        self._change({name: self._evaluated(name, value) for name, value in initial_values.items()})
        self.initial_values.update(initial_values)

    def _change(self, changed: Columns, rows: slice = slice(None)) -> None:
        self._state.require_current(self.label)
        self._wires.change(changed, rows)

    def _evaluated(self, name: str, value: Any) -> np.ndarray:
        value = units.unitless(name, value, units.unit_of(self.synapse_type, name))
        if isinstance(value, LazyArray) and value.is_homogeneous:  # it may have the shape of another projection
            value = value._apply_operations(value.base_value)
        if isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1:
            if len(value) != len(self):
                raise ValidationError(name, f"expected one value for each of {len(self)} connections, got {len(value)}")
            return np.array(value, float)
        lazy = wiring.prepared(self, ParameterSpace({name: value}, {name: float}))[name]
        return wiring.from_whole_array(lazy, self._column("pre"), self._column("post"))

    def get(
        self,
        attribute_names: Any,
        format: str,
        gather: bool = True,
        with_address: bool = True,
        multiple_synapses: str = "sum",
    ) -> Any:
        """Attributes as a "list" of tuples, or as one "array" each of shape (pre, post) with NaN for no connection."""
        single = isinstance(attribute_names, str)
        columns = [self._column(name) for name in ([attribute_names] if single else attribute_names)]
        if format == "array":
            matrices = [self._matrix(column, multiple_synapses) for column in columns]
            return matrices[0] if single else matrices
        if format != "list":
            raise ValidationError("format", f"expected 'list' or 'array', got {format!r}")
        if with_address:
            columns = [self._column("pre"), self._column("post"), *columns]
        elif single:
            return columns[0].tolist()
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _matrix(self, column: np.ndarray, multiple_synapses: str) -> np.ndarray:
        pairs, first, counts = np.unique(
            self._column("pre").astype(int) * self.post.size + self._column("post"),
            return_index=True,
            return_counts=True,
        )
        merged = {"sum": np.add, "min": np.minimum, "max": np.maximum}
        matrix = np.full(self.shape, np.nan)
        if checks.one_of("multiple_synapses", multiple_synapses, self.MULTI_SYNAPSE_OPERATIONS) in merged:
            matrix.flat[pairs] = merged[multiple_synapses].reduceat(column, first)
        else:
            matrix.flat[pairs] = column[first if multiple_synapses == "first" else first + counts - 1]
        return matrix

    def save(
        self, attribute_names: Any, file: Any, format: str = "list", gather: bool = True, with_address: bool = True
    ) -> None:
        """Write attributes as a "list" that FromFileConnector reads, or each as an "array", one below the other."""
        if attribute_names in ("all", "connections"):
            attribute_names = self.synapse_type.get_parameter_names()
        names = [attribute_names] if isinstance(attribute_names, str) else list(attribute_names)
        if checks.one_of("format", format, ("list", "array")) == "array":
            rows = np.nan_to_num(np.vstack(self.get(names, "array")))
        else:
            rows = np.column_stack([self._column(name) for name in (*ADDRESS[: 2 * with_address], *names)])
        table = files.table(file)
        table.write(rows, {"columns": ["i", "j", *names] if with_address and format == "list" else names})
        table.close()

    def __len__(self) -> int:
        return self._wires.columns["pre"].size

    def __getitem__(self, index: int | slice) -> "Connection | list[Connection]":
        chosen = range(len(self))[index]
        return [Connection(self, row) for row in chosen] if isinstance(chosen, range) else Connection(self, chosen)

    @property
    def connections(self) -> Iterator["Connection"]:
        return iter(self)


class Connection(common.Connection):
    """One connection, with its projection's attributes as its own."""

    def __init__(self, projection: Projection, index: int) -> None:
        self.__dict__.update(projection=projection, index=index)

    def __getattr__(self, name: str) -> Any:
        if name not in (*_ADDRESS, *ADDRESS, *self.projection.synapse_type.get_parameter_names()):
            raise AttributeError(name)
        return self.projection._column(name)[self.index].item()

    def __setattr__(self, name: str, value: float) -> None:
        projection = self.projection
        column = values.evaluated(name, LazyArray(value), 1, units.unit_of(projection.synapse_type, name))
        projection._change({projection._known(name): column}, slice(self.index, self.index + 1))

    def as_tuple(self, *names: str) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in names)
