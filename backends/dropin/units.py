"""Values as people give them, with units or in any kind of array, turned into the plain numbers that PyNN expects."""

import sys
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import quantities as pq
from pyNN.parameters import ArrayParameter, LazyArray

from reverbnet.models.errors import ValidationError

_USUAL = (
    dict.fromkeys(("delay", "start", "stop", "times", "dt", "spike_times", "tau_rec", "tau_facil"), "ms")
    | dict.fromkeys(("amplitude", "amplitudes", "offset", "mean", "stdev"), "nA")
    | {"frequency": "Hz", "phase": "deg"}
)


def unit_of(kind: Any, name: str) -> str | None:
    """The unit of a parameter or variable of a PyNN type."""
    unit = getattr(kind, "units", {}).get(name) or _USUAL.get(name)
    return f"1{unit}" if unit and unit.startswith("/") else unit


def plain_parameters(kind: Any, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters of a PyNN type, ready for its ParameterSpace."""
    plain = {}
    for name, value in parameters.items():
        default, unit = kind.default_parameters.get(name), unit_of(kind, name)
        if isinstance(default, ArrayParameter):
            plain[name] = _sequences(name, value, unit, type(default))
        else:
            plain[name] = unitless(name, value, unit)
    return plain


def unitless(name: str, value: Any, unit: str | None) -> Any:
    """A Neo, quantities or Brian2 quantity, or a list of them, as numbers in `unit`. Anything else as it is."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], np.ndarray):
        return [unitless(name, item, unit) for item in value]
    brians = type(value).__module__.startswith("brian2.") and hasattr(value, "dim")
    if not brians and not isinstance(value, pq.Quantity):
        return value
    given = value.dim if brians else value.dimensionality
    if unit in (None, "unknown"):
        raise ValidationError(name, f"expected a plain number, got one in {given}")
    try:
        if brians:
            wanted = getattr(sys.modules["brian2"], str(unit))
            factor = 1 / float(wanted) if wanted.dim == given else None
        else:
            factor = float(value.units.rescale(unit))
    except (ValueError, LookupError, AttributeError):
        factor = None
    if factor is None:
        raise ValidationError(name, f"expected a value in {unit} or a multiple of it, got one in {given}")
    return (_floats(value) * factor)[()]


def numbers(name: str, sequence: Any, unit: str | None) -> np.ndarray:
    """One cell's sequence, such as its spike times, as a new array of floats."""
    sequence = sequence.value if isinstance(sequence, ArrayParameter) else sequence
    sequence = sequence.load() if hasattr(sequence, "proxy_for") else sequence  # a lazily read Neo train
    try:
        return _floats(unitless(name, sequence, unit)).ravel()
    except ValidationError:
        raise
    except (TypeError, ValueError):
        raise ValidationError(name, f"expected numbers, got {type(sequence).__name__}") from None


def _floats(array: Any) -> np.ndarray:
    array = np.asarray(array)
    # A float32 stands for its shortest decimal: 0.35, which is half a tick, and not 0.34999999.
    return np.array(array.astype(str) if array.dtype in (np.float16, np.float32) else array, float)


def _sequences(name: str, value: Any, unit: str | None, kind: type) -> Any:
    """One sequence for all cells, or a list with one for each. A function is left to be evaluated."""
    if callable(value) or isinstance(value, LazyArray) or hasattr(value, "lazily_evaluate"):
        return value
    if isinstance(value, Iterable) and not isinstance(value, str) and not _is_flat(value):
        value = list(np.asarray(value) if hasattr(value, "columns") else value)  # a DataFrame yields its header
        if value and not _is_number(value[0]):
            return [kind(numbers(name, train, unit)) for train in value]
    return kind(numbers(name, value, unit))


def _is_flat(value: Any) -> bool:
    return isinstance(value, ArrayParameter) or (getattr(value, "ndim", 2) <= 1 and value.dtype != object)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | str) or getattr(value, "ndim", None) == 0
