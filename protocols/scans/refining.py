"""Finding the edges: bisecting between neighbours whose sets of regimes differ."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.scans.grid import Grid, Values
from reverbnet.protocols.sweeps.sweep import Plan

_FINEST = 1e-11  # of the largest value; labels have twelve digits


def precisions(grid: Grid, refine: Any) -> dict[str, float]:
    """One precision for every parameter that is a number, or one for each that is named."""
    if refine is None:
        return {}
    if not isinstance(refine, Mapping):
        refine = dict.fromkeys(list(filter(grid.ordered, grid.axes)) or grid.axes, refine)
    for name, precision in refine.items():
        if not grid.ordered(checks.one_of("refine", name, grid.axes)):
            raise ValidationError("refine", f"expected the values of {name} to be numbers that only rise or only fall")
        least = _FINEST * max(abs(float(value)) for value in grid.axes[name])
        if checks.positive("refine", precision) < least:
            raise ValidationError("refine", f"expected a precision of at least {least:.3g} for {name}, got {precision}")
    return {name: float(precision) for name, precision in refine.items()}


def halfway(
    plan_of: Callable[[Values], Plan], name: str, precision: float, one: Values, other: Values
) -> Values | None:
    """A point between these two, or None if they are as close as was asked, or as the model allows."""
    low, high = sorted(Decimal(str(values[name])) for values in (one, other))
    if high - low <= (unit := Decimal(str(precision))):
        return None
    whole = all(isinstance(values[name], int) for values in (one, other))
    for middle in _middles(low, high, unit, Decimal(str(plan_of(one).circuit.dt))):
        value = int(middle) if whole and middle % 1 == 0 else float(middle)
        with suppress(ValueError, TypeError):  # a user's function may refuse a fraction in either way
            plan_of(one | {name: value})
            return one | {name: value}
    return None


def _middles(low: Decimal, high: Decimal, precision: Decimal, tick: Decimal) -> Iterator[Decimal]:
    """Multiples of the precision give short numbers; then those of a parameter that takes whole ticks or numbers."""
    for unit in (precision, tick, Decimal(1)):
        first, last = math.floor(low / unit) + 1, math.ceil(high / unit) - 1
        if first <= last:
            yield (first + last) // 2 * unit
