"""The binding neuron (Vidybida 2011, Int. J. Neural Syst. 21(3))."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Columns, each
from reverbnet.models.integer.published import Published
from reverbnet.models.integer.symbols import where
from reverbnet.models.integer.tree import Tree, Variable

MAX_IMPULSES = 1000  # of the threshold
_FEWEST_SPARE_BITS = 3


class BindingNeuron(IntegerCell):
    """Holds each impulse for `tau` ms, both ends included, and fires on holding `threshold` (Vidybida 2011).

    A weight is a count of impulses. The recordable `held` is how many the neuron holds.
    """

    default_parameters: ClassVar = {"threshold": 4.0, "tau": 10.0}

    def integrate(cell: Any, drive: Any) -> None:
        slots = _slots(cell)
        cell._full = (drive > 0) & (_held(cell) + drive >= cell.threshold)
        # The held impulses make room for the new ones, one bit of their count at a time.
        for count in (1 << bit for bit in range(len(slots).bit_length())):
            moves, pushed = (drive & count) != 0, [cell.memory + 1] * count + slots
            slots = [where(moves, new, old) for new, old in zip(pushed, slots, strict=False)]
        _fill(cell, slots)

    def fires(cell: Any) -> Any:
        return cell._full

    def reset(cell: Any) -> None:
        _fill(cell, [0] * cell._size)


def _slots(cell: Any) -> list[Any]:
    return [getattr(cell, f"left_{slot}") for slot in range(cell._size)]


def _fill(cell: Any, slots: list[Any]) -> None:
    for slot, left in enumerate(slots):
        setattr(cell, f"left_{slot}", left)


def _held(cell: Any) -> Any:
    return sum(left > 0 for left in _slots(cell))


class _Binding(Published):
    """Its state has a slot for each impulse below the threshold: the ticks until that is forgotten, newest first.

    `memory` is how many ticks after its arrival an impulse still counts.
    """

    units: ClassVar = {"tau": "ms"}  # type: ignore[misc]
    required = ("threshold", "tau")
    constant_types: ClassVar = {"threshold": "int", "memory": "int"}
    recordable = ("held",)
    initialisable = ()

    def parameter(self, name: str, value: Any, dt: float) -> Any:
        if name == "threshold":
            return checks.whole(name, value, most=MAX_IMPULSES)
        checks.ticks(name, checks.positive(name, value), dt, least=1, most=limits.MAX_TICKS)
        return float(value)

    def constants(self, parameters: Mapping[str, NDArray[Any]], dt: float) -> Columns:
        threshold, tau = super().constants(parameters, dt).values()
        return {"threshold": threshold, "memory": np.rint(tau / dt).astype(np.int64)}

    def weight(self, name: str, value: Any) -> float:
        if super().weight(name, value) % 1:
            raise ValidationError(name, f"expected a whole count of impulses for a binding neuron, got {value:.12g}")
        return float(value)

    def weights(self, weights: NDArray[Any]) -> NDArray[np.float64]:
        return np.minimum(each(weights, lambda value: self.weight("weight", value)), MAX_IMPULSES, dtype=np.float64)

    def size(self, constants: Columns, spare: bool = False) -> int:
        slots = int(constants["threshold"].max()) - 1
        return 2 ** max(_FEWEST_SPARE_BITS, slots.bit_length()) - 1 if spare else slots

    def variables(self, size: int) -> list[Variable]:
        return [Variable(f"left_{slot}", 0, limits.MAX_TICKS + 1, countdown=True) for slot in range(size)]

    def widths(self, constants: Columns) -> Any:
        return constants["threshold"] - 1

    def reading(self, size: int) -> Tree:
        tracer = self._tracer(size)
        return tracer.tree([_held(tracer.cell)])

    def writing(self, size: int) -> None:
        return None

    def check_initial(self, name: str, values: NDArray[np.float64], parameters: Columns) -> None:
        raise ValidationError(name, "cannot be initialised: a binding neuron starts empty")

    def describe(self, name: str, contents: NDArray[np.int32], parameters: Mapping[str, Any], dt: float) -> str:
        held = (" ".join(map(str, left[left > 0])) or "none" for left in contents)
        return f"{name}, ticks until forgetting: {' or '.join(held)}"


BINDING = _Binding(BindingNeuron, "binding")
