"""A population as a Brian2 NeuronGroup, with its code sorted into what runs before and after spikes arrive."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from reverbnet.backends.brian2.compiling import adopted, brian2, compiled, statements
from reverbnet.backends.brian2.model import BrianCell
from reverbnet.backends.dropin.model import seeds
from reverbnet.models.errors import BackendError


class Cells:
    """Objects have fixed names, since Cython's cache is keyed by code in which the names appear."""

    def __init__(self, number: int, size: int, model: BrianCell, clock: Any, dt: float) -> None:
        self._model = model
        substeps = max(1, math.ceil(dt / model.longest_step - 1e-9))
        self.group = group = brian2.NeuronGroup(
            size,
            model.equations,
            method=model.method,
            threshold=model.threshold,
            reset=statements(model.reset),
            namespace={**model.namespace, "per_ms": 1 / (substeps * brian2.ms)},
            dtype=dict(model.dtypes),
            clock=clock,
            name=f"cells{number}",
        )
        adopted(group)
        self._integrated = sorted(group.equations.diff_eq_names)
        substep = [compiled(group.state_updater), *self._code("after_substep")] if self._integrated else []
        self.before_input = self._code("before_step") + substep * substeps + self._code("before_input")
        self._after_input = [*self._code("after_input"), compiled(group.thresholder["spike"])]
        self._reset = compiled(group.resetter["spike"]) if model.reset else lambda: None
        self._spike_space = self.array("_spikespace")

    def _code(self, part: str) -> list[Callable[[], Any]]:
        code = statements(getattr(self._model, part))
        return [compiled(self.group.run_regularly(code, name=f"{self.group.name}_{part}"))] if code else []

    def array(self, name: str) -> np.ndarray:
        """The variable itself, not a copy."""
        return self.group.variables[name].get_value()

    def reseed(self, random: np.random.Generator) -> None:
        if self._model.draws:
            for name, column in seeds(random, len(self.group)).items():
                self.array(f"own_{name}")[:] = column

    def fire(self) -> np.ndarray | None:
        """Finish the step, and return the cells that fired in it, if any did."""
        for run in self._after_input:
            run()
        if not (count := self._spike_space[-1]):
            return None
        self._reset()
        return self._spike_space[:count].copy()

    def require_finite(self) -> None:
        if wrong := [name for name in self._integrated if not np.isfinite(self.array(name)).all()]:
            raise BackendError(
                f"Brian2: {wrong[0]} of {self._model.pynn_type.__name__} is no longer finite; try a smaller timestep"
            )


def silent_group(number: int, size: int, clock: Any) -> Any:
    """Stands for spike sources as the start of synapses. Brian2's own generator refuses two spikes in a tick."""
    return adopted(brian2.NeuronGroup(size, "", threshold="False", reset="", clock=clock, name=f"cells{number}"))
