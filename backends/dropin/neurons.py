"""The parameters and initial values of a population of neurons, and which of them the engine has yet to hear of."""

from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Engine, Window
from reverbnet.backends.dropin.model import CellModel, Columns
from reverbnet.backends.dropin.standard_checks import check_current
from reverbnet.backends.dropin.state import State
from reverbnet.models.errors import BackendError, ValidationError


class Neurons:
    def __init__(self, state: State, size: int, celltype: Any, parameters: Columns) -> None:
        self.state = state
        self.number = len(state.populations)
        self.size = size
        self.celltype = celltype
        self.model: CellModel = state.simulator.model_of(celltype)
        self.initial: Columns = {}
        self._injected = np.zeros(size, bool)
        self.restart()
        self.change(parameters)

    def restart(self) -> None:
        self._sent: Columns | None = None
        self._unwritten = {name: np.ones(self.size, bool) for name in self.initial}

    def change(self, parameters: Columns) -> None:
        native = self.model.native(parameters, self.state.dt)
        check_current(parameters, self._injected)
        if self._sent is not None:
            self.model.check_change(self._sent, parameters, self.state.dt)
        self.native, self.parameters = native, parameters

    def expect_current(self, cells: np.ndarray) -> None:
        injected = self._injected.copy()
        injected[cells] = True
        check_current(self.parameters, injected)
        self._injected = injected

    def initialize(self, name: str, cells: np.ndarray, values: np.ndarray) -> None:
        defaults = self.celltype.default_initial_values
        if name not in self.model.variables or self.model.variables[name].hidden:
            if name not in defaults:
                raise ValidationError(name, f"expected a state variable, one of {', '.join(defaults)}")
            if np.any(values != defaults[name]):
                raise BackendError(f"{name} of {type(self.celltype).__name__} can only start at {defaults[name]:g}")
            return
        self.model.check_state(name, values, {key: column[cells] for key, column in self.parameters.items()})
        self.initial.setdefault(name, np.zeros(self.size))[cells] = values
        self._unwritten.setdefault(name, np.zeros(self.size, bool))[cells] = True

    def send_changes(self, engine: Engine) -> None:
        if self._sent is None:
            engine.add_cells(self.number, self.size, self.model.suited_to(self.parameters, self.state.dt))
        if self._sent is not self.parameters:
            engine.set_parameters(self.number, self.native)
            self._keep_state_where_origins_moved(engine)
            self._sent = self.parameters
        by_cells: dict[bytes, Columns] = {}
        for name, unwritten in self._unwritten.items():
            variable, cells = self.model.variables[name], np.flatnonzero(unwritten)
            values = (self.initial[name][cells] - self._origin(name, cells)) * variable.scale
            by_cells.setdefault(cells.tobytes(), {})[variable.native] = values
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

    def contribute(self, window: Window) -> None:
        """Neurons bring no input of their own."""

    def present(self, name: str, cells: np.ndarray) -> np.ndarray:
        """A state variable's value now. Only for use during a run, when the engine is up to date."""
        assert self.state.engine is not None
        return self.from_native(
            name, cells, self.state.engine.read(self.number, cells, self.model.variables[name].native)
        )

    def from_native(self, name: str, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        return values / self.model.variables[name].scale + self._origin(name, cells)

    def _origin(self, name: str, cells: np.ndarray) -> np.ndarray | float:
        origin = self.model.variables[name].origin
        return self.parameters[origin][cells] if origin else 0.0
