"""Projection. Its connections are NumPy columns, which reach the simulator in one call for each pair of populations."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import numpy as np
from pyNN import common, connectors, errors
from pyNN.parameters import ParameterSpace
from pyNN.space import Space
from pyNN.standardmodels.base import inhibitory_receptor_types

from reverbnet.backends.dropin import grid, values, wiring
from reverbnet.backends.dropin.engine import Bundle, Engine
from reverbnet.backends.dropin.model import Columns
from reverbnet.backends.dropin.state import Simulator
from reverbnet.models import checks
from reverbnet.models.errors import BackendError, ValidationError

_ADDRESS = {"presynaptic_index": "pre", "postsynaptic_index": "post"}
_TIME_CONSTANTS = {"excitatory": "tau_syn_E", "inhibitory": "tau_syn_I"}
_LONGEST_DELAY = 2**20  # ticks; NEST holds a delay in 21 bits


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
        columns = wiring.wire(self, connector)
        if (
            receptor_type in (None, "default")
            and "inhibitory" in post.receptor_types
            and _all_negative(columns["weight"])
        ):
            self.receptor_type = "inhibitory"
        self._parts = list(self._split(columns))
        self._accept(columns)
        self._restart()
        self._state.projections.append(self)

    def _split(self, columns: Columns) -> Iterator[tuple[Any, Any, np.ndarray | slice, np.ndarray, np.ndarray]]:
        """For each pair of populations: the two, their rows of the columns, and the indices within each."""
        ends = []
        for members, index in ((self.pre._members, columns["pre"]), (self.post._members, columns["post"])):
            owner = np.repeat(np.arange(len(members)), [cells.size for _, cells in members])
            ends.append((members, owner[index], np.concatenate([cells for _, cells in members])[index]))
        (sources, source_of, pre), (targets, target_of, post) = ends
        for i, (source, _) in enumerate(sources):
            for j, (target, _) in enumerate(targets):
                whole = len(sources) == len(targets) == 1
                rows = slice(None) if whole else np.flatnonzero((source_of == i) & (target_of == j))
                if pre[rows].size:
                    yield source, target, rows, pre[rows], post[rows]

    def _accept(self, columns: Columns) -> None:
        """Check and translate the columns. If they are refused, the projection stays as it was."""
        dt = self._state.dt
        for name, column in columns.items():
            values.require(name, column, np.isfinite(column), "a finite number")
        self._check_signs(columns["weight"])
        delays = self._checked_delays(columns["delay"])
        bundles = []
        for source, target, rows, pre, post in self._parts:
            inputs = target._cells.model.inputs
            if self.receptor_type not in inputs:
                raise BackendError(f"the receptor {self.receptor_type!r} is not supported; use {' or '.join(inputs)}")
            given = {name: column[rows] for name, column in columns.items() if name not in ("pre", "post")}
            given["delay"] = grid.to_ms(delays[rows], dt)
            port = inputs[self.receptor_type]
            if self._model.plastic and not port.plastic:
                raise BackendError(f"{type(target.celltype).__name__} takes no plastic synapses")
            tau_syn = target._cells.parameters.get(_TIME_CONSTANTS.get(self.receptor_type))
            given |= self._model.context(
                self.synapse_type, given, port, {} if tau_syn is None else {"tau_syn": tau_syn[post]}
            )
            bundle = Bundle(
                model=self._model,
                source=source._cells.number,
                target=target._cells.number,
                port=port.target,
                pre=pre,
                post=post,
                weights=np.asarray(port.convert(given["weight"]), float),
                delays=delays[rows],
                parameters=self._model.native(given, dt),
            )
            bundles.append(bundle)
        self._columns, self._wanted = columns, bundles
        self._delays = (int(delays.min()), int(delays.max())) if delays.size else ()

    def _check_signs(self, weights: np.ndarray) -> None:
        """NEST picks the receptor by a weight's sign and Brian2 by name, so the two must agree where it matters."""
        unchecked = not self._connector.safe or isinstance(self._connector, connectors.FromListConnector)
        if unchecked and all(
            getattr(target.celltype, "voltage_based_synapses", False) for target, _ in self.post._members
        ):
            return
        negative = self.receptor_type in inhibitory_receptor_types and not self.post.conductance_based
        if (wrong := weights[weights > 0 if negative else weights < 0]).size:
            kind = "conductance" if self.post.conductance_based else "current"
            raise errors.ConnectionError(
                f"Weights must be {'negative' if negative else 'positive'} for {kind}-based, {self.receptor_type} "
                f"synapses; got {wrong[0]:g}"
            )

    def _checked_delays(self, milliseconds: np.ndarray) -> np.ndarray:
        dt, settings = self._state.dt, self._state.settings
        least, most = settings.min_delay or dt, min(settings.max_delay or np.inf, _LONGEST_DELAY * dt)
        delays = grid.to_ticks(milliseconds, dt)
        if (wrong := milliseconds[(delays < grid.to_ticks(least, dt)) | (delays > grid.to_ticks(most, dt))]).size:
            raise errors.ConnectionError(f"Delay ({wrong[0]:g} ms) is out of range [{least:g}, {most:g}]")
        return delays

    def _delay_extremes(self) -> tuple[int, ...]:
        return self._delays

    def _restart(self) -> None:
        self._placed: list[Bundle] = []
        self._changed: set[str] = set()

    def _send_changes(self, engine: Engine) -> None:
        if not self._placed:
            self._placed = self._wanted
            for bundle in self._placed:
                engine.connect(bundle)
        elif self._changed:
            for placed, wanted in zip(self._placed, self._wanted, strict=True):
                learnt = self._model.learns and "weight" not in self._changed
                placed.weights = engine.weights(placed) if learnt else wanted.weights
                placed.delays, placed.parameters = wanted.delays, wanted.parameters
                engine.update(placed)
        self._changed = set()

    def _column(self, name: str) -> np.ndarray:
        column = self._columns[self._known(_ADDRESS.get(name, name), "pre", "post")]
        engine = self._state.engine
        if name == "weight" and self._model.learns and self._placed and engine and "weight" not in self._changed:
            column = column.copy()
            for bundle, (_, target, rows, _, _) in zip(self._placed, self._parts, strict=True):
                scale = target._cells.model.inputs[self.receptor_type].convert(np.ones(1))
                column[rows] = engine.weights(bundle) / scale
        return column

    def _known(self, name: str, *also: str) -> str:
        names = self.synapse_type.get_parameter_names()
        if name not in (*names, *also):
            raise errors.NonExistentParameterError(name, type(self.synapse_type).__name__, names)
        return name

    def arrays(self) -> Columns:
        """The connections as arrays: "pre", "post", "weight", "delay" and so on, ordered by pre and then post."""
        return {name: self._column(name).copy() for name in self._columns}

    def set(self, **attributes: Any) -> None:
        """Set attributes, each to a number, a RandomDistribution, a function of distance, an array of shape
        (pre, post), or a list with one value for each connection in the order of get()."""
        self._set_rows(slice(None), attributes)

    def _set_rows(self, rows: slice, attributes: dict[str, Any]) -> None:
        self._state.require_current(self.label)
        pre, post, changed = self._columns["pre"][rows], self._columns["post"][rows], {}
        for name, value in attributes.items():
            changed[name] = self._column(self._known(name)).copy()
            if isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1:
                if len(value) != pre.size:
                    raise ValidationError(
                        name, f"expected one value for each of {pre.size} connections, got {len(value)}"
                    )
                changed[name][rows] = value
            else:
                space = self._handle_distance_expressions(
                    ParameterSpace({name: deepcopy(value)}, {name: float}, self.shape)
                )
                changed[name][rows] = wiring.at_connections(space[name], pre, post)
        self._accept(self._columns | changed)
        self._changed.update(changed)

    def initialize(self, **initial_values: Any) -> None:
        raise BackendError("a synapse's state cannot be initialised; set() changes its parameters")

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
            columns = [self._columns["pre"], self._columns["post"], *columns]
        elif single:
            return columns[0].tolist()
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _matrix(self, column: np.ndarray, multiple_synapses: str) -> np.ndarray:
        pairs, first, counts = np.unique(
            self._columns["pre"] * self.post.size + self._columns["post"], return_index=True, return_counts=True
        )
        merged = {"sum": np.add, "min": np.minimum, "max": np.maximum}
        matrix = np.full(self.shape, np.nan)
        if checks.one_of("multiple_synapses", multiple_synapses, self.MULTI_SYNAPSE_OPERATIONS) in merged:
            matrix.flat[pairs] = merged[multiple_synapses].reduceat(column, first)
        else:
            matrix.flat[pairs] = column[first if multiple_synapses == "first" else first + counts - 1]
        return matrix

    def save(self, attribute_names: Any, file: Any, *args: Any, **kwargs: Any) -> None:
        """Write attributes to a file that FromFileConnector reads. PyNN would spell a lone name out as columns."""
        lone = isinstance(attribute_names, str) and attribute_names not in ("all", "connections")
        super().save([attribute_names] if lone else attribute_names, file, *args, **kwargs)

    def __len__(self) -> int:
        return self._columns["pre"].size

    def __getitem__(self, index: int) -> "Connection":
        return Connection(self, range(len(self))[index])

    @property
    def connections(self) -> Iterator["Connection"]:
        return iter(self)


class Connection(common.Connection):
    """One connection, with its projection's attributes as its own."""

    def __init__(self, projection: Projection, index: int) -> None:
        self.__dict__.update(projection=projection, index=index)

    def __getattr__(self, name: str) -> Any:
        if name not in _ADDRESS and name not in self.projection._columns:
            raise AttributeError(name)
        return self.projection._column(name)[self.index].item()

    def __setattr__(self, name: str, value: float) -> None:
        self.projection._set_rows(slice(self.index, self.index + 1), {name: value})

    def as_tuple(self, *names: str) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in names)


def _all_negative(weights: np.ndarray) -> bool:
    return bool(np.all(weights <= 0) and np.any(weights < 0))
