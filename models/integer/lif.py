"""The integer LIF (Vidybida and Shchur 2017)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.definition import Columns, Integers, Moved, each
from reverbnet.models.integer.published import Published
from reverbnet.models.integer.symbols import where
from reverbnet.models.integer.tree import Tree, Variable
from reverbnet.models.voltage import SUBLEVELS, Ladder, VoltageCode, exact_weights

MAX_MILLIVOLTS = 4096  # sums of weights are exact up to twice this
MAX_DECAY_TICKS = 1_000_000
_MOST_BITS = VoltageCode(1.0, MAX_DECAY_TICKS, 1.0).rest.bit_length()


class IntegerLIF(IntegerCell):
    """A leaky integrate-and-fire neuron whose voltage is a pair of integers (Vidybida and Shchur 2017).

    `v` decays to 0 mV with `tau_m`, jumps by each weight in mV, and fires on reaching `v_thresh`.
    """

    default_parameters: ClassVar = {"v_thresh": 20.0, "tau_m": 20.0}

    def integrate(cell: Any, drive: Any) -> None:
        cell._hit, cell._charged = drive > 0, _voltage(cell) + drive
        to_rest, sublevel = _coded(cell, cell._charged)
        cell.to_rest, cell.sublevel = where(cell._hit, to_rest, cell.to_rest), where(cell._hit, sublevel, cell.sublevel)

    def fires(cell: Any) -> Any:
        return cell._hit & (cell._charged >= cell.v_thresh)

    def reset(cell: Any) -> None:
        cell.to_rest = cell.sublevel = 0


def _ladder(cell: Any) -> Ladder:
    return Ladder(cell.v_thresh, cell.alpha, cell.rest, cell._size)


def _voltage(cell: Any) -> Any:
    return _ladder(cell).decode(cell.rest - cell.to_rest, cell.sublevel)


def _coded(cell: Any, voltage: Any) -> tuple[Any, Any]:
    n, i = _ladder(cell).encode(voltage)
    return cell.rest - n, i


class _IntegerLIF(Published):
    """Its state is the ticks until rest (`VoltageCode.rest` − n), then i. Its size is the number of bits in n."""

    drive_type = "float"
    whole_weights = False
    usual_weight = 2.71
    units: ClassVar = {"v_thresh": "mV", "tau_m": "ms", "v": "mV"}  # type: ignore[misc]
    required = ("v_thresh", "tau_m")
    constant_types: ClassVar = {"v_thresh": "float", "alpha": "float", "rest": "int"}
    voltage = 0
    recordable = ("v",)

    def parameter(self, name: str, value: Any, dt: float) -> Any:
        number = checks.positive(name, value)
        if name == "v_thresh" and number > MAX_MILLIVOLTS:
            raise ValidationError(name, f"expected at most {MAX_MILLIVOLTS:,} mV, got {value}")
        if name == "tau_m" and not dt / 10 <= number <= MAX_DECAY_TICKS * dt:
            raise ValidationError(name, f"expected {dt / 10:g} to {MAX_DECAY_TICKS * dt:g} ms at this dt, got {value}")
        return number

    def constants(self, parameters: Mapping[str, NDArray[Any]], dt: float) -> Columns:
        v_thresh, tau_m = super().constants(parameters, dt).values()
        return {
            "v_thresh": v_thresh,
            "alpha": each(tau_m, lambda value: VoltageCode(1.0, value, dt).alpha),
            "rest": each(tau_m, lambda value: VoltageCode(1.0, value, dt).rest),
        }

    def weights(self, weights: NDArray[Any]) -> NDArray[np.float64]:
        for extreme in (np.min(weights), np.max(weights)) if np.size(weights) else ():
            self.weight("weight", extreme)
        return exact_weights(np.minimum(weights, MAX_MILLIVOLTS))

    def size(self, constants: Columns, spare: bool = False) -> int:
        return _MOST_BITS if spare else int(constants["rest"].max()).bit_length()

    def variables(self, size: int) -> list[Variable]:
        return [
            Variable("to_rest", 0, 2**size - 1, countdown=True),
            Variable("sublevel", 0, SUBLEVELS - 1, ends_with=0),
        ]

    def widths(self, constants: Columns) -> Any:
        return 2

    def reading(self, size: int) -> Tree:
        tracer = self._tracer(size)
        return tracer.tree([_voltage(tracer.cell)])

    def writing(self, size: int) -> Tree:
        tracer = self._tracer(size)
        return tracer.tree(_coded(tracer.cell, tracer.given("float", 0)))

    def check_initial(self, name: str, values: NDArray[np.float64], parameters: Columns) -> None:
        for cell in np.flatnonzero((values < 0) | (values >= parameters["v_thresh"]))[:1]:
            allowed = f"from 0 mV to below the v_thresh of {parameters['v_thresh'][cell]:g} mV"
            raise ValidationError(name, f"expected an IntegerLIF's voltage, {allowed}; got {values[cell]:g} mV")

    def moved(self, contents: Integers, factor: float, steps: int, parameters: Mapping[str, Any], dt: float) -> Moved:
        """It cannot be moved as far as the threshold."""
        code = VoltageCode(parameters["v_thresh"], parameters["tau_m"], dt)
        n, i = code.rest - contents[:, 0], contents[:, 1]
        if steps:
            carry, i = np.divmod(i + steps, SUBLEVELS)
            below, n, i = n >= carry, np.minimum(n - carry, code.rest), np.where(n - carry < code.rest, i, 0)
        else:
            voltage = code.decode(n, i) * factor
            below, (n, i) = voltage < code.v_thresh, code.encode(voltage)
        return np.column_stack([code.rest - n, i]), below

    def describe(self, name: str, contents: NDArray[np.int32], parameters: Mapping[str, Any], dt: float) -> str:
        code = VoltageCode(parameters["v_thresh"], parameters["tau_m"], dt)
        return "{}: {:.14g} or {:.14g} mV".format(name, *code.decode(code.rest - contents[:, 0], contents[:, 1]))


INTEGER_LIF = _IntegerLIF(IntegerLIF, "intlif")
