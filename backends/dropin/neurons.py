"""The parameters and initial values of a population of neurons, and which of them the engine has yet to hear of."""

from typing import Any, NamedTuple

import numpy as np
from pyNN.parameters import LazyArray

from reverbnet.backends.dropin import units, values
from reverbnet.backends.dropin.engine import Engine
from reverbnet.backends.dropin.model import CellModel, Columns
from reverbnet.backends.dropin.part import Part
from reverbnet.backends.dropin.standard_checks import check_current
from reverbnet.backends.dropin.state import INITIAL, State
from reverbnet.models.errors import BackendError, ValidationError


class _Rule(NamedTuple):
    """A distribution or function that gives some cells' initial values at every reset()."""

    cells: np.ndarray
    lazy: LazyArray


class Neurons(Part):
    def __init__(self, state: State, size: int, celltype: Any, parameters: Columns) -> None:
        self.state = state
        self.number = len(state.populations)
        self.size = size
        self.celltype = celltype
        self.model: CellModel = state.simulator.model_of(celltype)
        self.model.native(parameters, state.dt)
        self.parameters = parameters
        self.initial: Columns = {}
        self._rules: dict[str, list[_Rule]] = {}
        self._rule_of: Columns = {}  # for each cell, the place of its rule in the list, or -1
        self._injected = np.zeros(size, bool)
        self.restart()

    def restart(self) -> None:
        self._sent: Columns | None = None
        self._unwritten = {name: np.ones(self.size, bool) for name in self.initial}
        self._apply_rules(None)

    def redraw(self) -> None:
        if self.state.tick == 0:
            self._apply_rules(self.state.pynn_random(INITIAL, self.number))

    def _apply_rules(self, rng: Any) -> None:
        for name, rules in self._rules.items():
            for place, (cells, lazy) in enumerate(rules):
                if (ruled := self._rule_of[name][cells] == place).any():
                    lazy = values.drawing_from(lazy, rng) if rng and values.is_random(lazy) else lazy
                    self._set_initial(name, cells[ruled], self._evaluated(name, lazy, cells.size)[ruled])

    def change(self, cells: np.ndarray, columns: Columns) -> None:
        """Takes time in proportion to the cells that change. If the values are refused, all stays as it was."""
        theirs = {name: column[cells] for name, column in self.parameters.items()}
        self.model.native(theirs | columns, self.state.dt)
        check_current(theirs | columns, self._injected[cells])
        if self._sent is self.parameters:
            self.parameters = {name: column.copy() for name, column in self.parameters.items()}
        try:
            for name, column in columns.items():
                self.parameters[name][cells] = column
            if self._sent is not None:
                self.model.check_change(self._sent, self.parameters, self.state.dt)
        except BackendError:
            for name in columns:
                self.parameters[name][cells] = theirs[name]
            raise

    def expect_current(self, cells: np.ndarray) -> None:
        check_current({name: column[cells] for name, column in self.parameters.items()}, True)
        self._injected[cells] = True

    def initialize(self, name: str, cells: np.ndarray, lazy: LazyArray) -> None:
        lazy = values.drawable(lazy, self.state)
        column = self._evaluated(name, lazy, cells.size)
        defaults = self.celltype.default_initial_values
        if name not in self.model.variables or self.model.variables[name].hidden:
            if name not in defaults:
                raise ValidationError(name, f"expected a state variable, one of {', '.join(defaults)}")
            if np.any(column != defaults[name]):
                raise BackendError(f"{name} of {type(self.celltype).__name__} can only start at {defaults[name]:g}")
            return
        self._set_initial(name, cells, column)
        if name not in self._rules:
            self._rules[name], self._rule_of[name] = [], np.full(self.size, -1, np.int32)
        rules, ruled = self._rules[name], values.is_random(lazy) or callable(lazy.base_value)
        if cells.size == self.size:
            rules.clear()
        self._rule_of[name][cells] = len(rules) if ruled else -1
        if ruled:
            rules.append(_Rule(cells, lazy))

    def _evaluated(self, name: str, lazy: LazyArray, size: int) -> np.ndarray:
        column = values.evaluated(name, lazy, size, units.unit_of(self.celltype, name))
        values.require(name, column, np.isfinite(column), "a finite number")
        return column

    def _set_initial(self, name: str, cells: np.ndarray, column: np.ndarray) -> None:
        self.model.check_state(name, column, {key: held[cells] for key, held in self.parameters.items()})
        for store, kind, value in ((self.initial, float, column), (self._unwritten, bool, True)):
            if name not in store:
                store[name] = np.zeros(self.size, kind)
            store[name][cells] = value

    def send_changes(self, engine: Engine) -> None:
        if self._sent is None:
            engine.add_cells(self.number, self.size, self.model.suited_to(self.parameters, self.state.dt))
        if self._sent is not self.parameters:
            engine.set_parameters(self.number, self.model.native(self.parameters, self.state.dt))
            self._keep_state_where_origins_moved(engine)
            self._sent = self.parameters
        by_cells: dict[bytes, Columns] = {}
        for name, unwritten in self._unwritten.items():
            variable, cells = self.model.variables[name], np.flatnonzero(unwritten)
            if not variable.derived:
                native = (self.initial[name][cells] - self._origin(name, cells)) * variable.scale
                by_cells.setdefault(cells.tobytes(), {})[variable.native] = native
        for key, state in by_cells.items():
            engine.write(self.number, np.frombuffer(key, np.intp), state)
        self._unwritten = {}

    def _keep_state_where_origins_moved(self, engine: Engine) -> None:
        for variable in self.model.variables.values():
            if self._sent is not None and variable.origin:
                shift = self._sent[variable.origin] - self.parameters[variable.origin]
                cells = np.flatnonzero(shift)
                held = engine.read(self.number, cells, variable.native)
                engine.write(self.number, cells, {variable.native: held + shift[cells] * variable.scale})

    def present(self, name: str, cells: np.ndarray) -> np.ndarray:
        """A state variable's value now. Only for use during a run, when the engine is up to date."""
        assert self.state.engine is not None
        variable = self.model.variables[name]
        if variable.derived and self.state.tick == 0:
            return self.initial[name][cells]
        return self.from_native(name, cells, self.state.engine.read(self.number, cells, variable.native))

    def from_native(self, name: str, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        return values / self.model.variables[name].scale + self._origin(name, cells)

    def _origin(self, name: str, cells: np.ndarray) -> np.ndarray | float:
        origin = self.model.variables[name].origin
        return self.parameters[origin][cells] if origin else 0.0
