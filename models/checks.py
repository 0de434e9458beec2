"""Checks of single values. Each returns the value as a plain Python type, or raises a ValidationError."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

from reverbnet.models.errors import ValidationError


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValidationError(name, f"expected a finite number, got {_shown(value)}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValidationError(name, f"expected a number above 0, got {_shown(value)}")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    if number(name, value) < 0:
        raise ValidationError(name, f"expected 0 or more, got {_shown(value)}")
    return float(value)


def fraction(name: str, value: Any) -> float:
    if not 0 <= number(name, value) <= 1:
        raise ValidationError(name, f"expected a number from 0 to 1, got {_shown(value)}")
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    is_whole = isinstance(value, Real) and not isinstance(value, bool) and value % 1 == 0
    if not is_whole or value < least or (most is not None and value > most):
        allowed = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise ValidationError(name, f"expected a whole number {allowed}, got {_shown(value)}")
    return int(value)


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValidationError(name, f"expected one of {', '.join(allowed)}; got {_shown(value)}")
    return value


def names(name: str, values: Any, count: int) -> tuple[str, ...]:
    """A different name for each of so many things."""
    if isinstance(values, str) or not isinstance(values, Collection) or len(values) != count:
        raise ValidationError(name, f"expected a list of {count:,} names, got {values!r}")
    seen = set()
    for value in values:
        if not isinstance(value, str) or not value.strip() or value in seen:
            raise ValidationError(name, f"expected a different name for each, as text; got {value!r}")
        seen.add(value)
    return tuple(map(str, values))


def ticks(name: str, milliseconds: Any, dt: float, least: int = 0, most: int | None = None) -> int:
    """A duration in ms as a count of ticks; one that falls between ticks is refused, not rounded."""
    exact = number(name, milliseconds) / dt
    got = f"got {float(milliseconds):.12g} ms"
    if exact < least - 1e-6:
        raise ValidationError(
            name, f"expected at least {least} tick{'s' * (int(least) != 1)} ({least * dt:g} ms), {got}"
        )
    if most is not None and exact > most + 1e-6:
        raise ValidationError(name, f"expected at most {most:,} ticks ({most * dt:g} ms), {got}")
    if not math.isclose(exact, round(exact), rel_tol=1e-9, abs_tol=1e-6):
        raise ValidationError(name, f"expected a whole number of ticks of {dt:g} ms, {got}")
    return round(exact)


def _shown(value: Any) -> str:
    return str(value) if isinstance(value, Real) else repr(value)
