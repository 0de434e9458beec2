"""The values of a scan, their order, and which points are neighbours."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from reverbnet.models.errors import ValidationError

Value = int | float | str | bool
Values = dict[str, Value]

MOST_POINTS = 100_000


class Step(NamedTuple):
    """From one point to the next along a parameter. The points are given by their place in the scan."""

    parameter: str
    before: int
    after: int


class Grid:
    """The values that were asked for. Refining adds points between them, on the lines of the grid."""

    def __init__(self, vary: Any) -> None:
        if not isinstance(vary, Mapping) or not 1 <= len(vary) <= 2:
            got = f"{len(vary)} of them" if isinstance(vary, Mapping) else repr(vary)
            raise ValidationError("vary", f"expected one or two parameters, each with its values; got {got:.80}")
        self.axes = {name: _checked(name, values) for name, values in vary.items()}
        if (size := math.prod(map(len, self.axes.values()))) > MOST_POINTS:
            raise ValidationError("vary", f"expected at most {MOST_POINTS:,} points, got {size:,}")
        self._places = {name: {value: k for k, value in enumerate(values)} for name, values in self.axes.items()}
        self._directions = {name: _direction(values) for name, values in self.axes.items()}

    def points(self) -> list[Values]:
        """The first parameter counts slowest."""
        return [dict(zip(self.axes, values, strict=True)) for values in product(*self.axes.values())]

    def ordered(self, name: str) -> bool:
        """Whether this parameter's values are numbers that only rise, or only fall."""
        return bool(self._directions[name])

    def holds(self, values: Values) -> bool:
        return all(value in self._places[name] for name, value in values.items())

    def rank(self, values: Values) -> tuple[float, ...]:
        """What the points are sorted by."""
        return tuple(
            sign * float(values[name]) if sign else self._places[name][values[name]]
            for name, sign in self._directions.items()
        )

    def steps(self, points: Sequence[Values]) -> list[Step]:
        """Between the neighbours among these sorted points, in the order of the later one."""
        lines: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for index, values in enumerate(points):
            for name in reversed(self.axes):
                others = {other: value for other, value in values.items() if other != name}
                if self.holds(others):
                    lines[name, *others.values()].append(index)
        found = [Step(line[0], *pair) for line, indices in lines.items() for pair in pairwise(indices)]
        return sorted(found, key=lambda step: (step.after, -step.before))


def parsed(name: str, text: str) -> list[Value]:
    """A list with commas, any item of which may be first:last:step.

    >>> parsed("scale", "0.5:0.8:0.1,2")
    [0.5, 0.6, 0.7, 0.8, 2]
    """
    items = [item.strip() for item in text.split(",")]
    if not all(items):
        raise ValidationError(name, f"expected values with commas between them, or first:last:step; got {text!r}")
    return [value for item in items for value in (_range(name, item) if ":" in item else [_value(item)])]


def spelled(value: Value) -> str:
    return (
        f"{value:.12g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )


def label(values: Values) -> str:
    return ", ".join(f"{name}={spelled(value)}" for name, value in values.items())


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _range(name: str, text: str) -> list[Value]:
    """In decimal arithmetic, so that 0.1:0.3:0.1 reaches its end. A last value between two steps is added."""
    try:
        first, last, step = numbers = [Decimal(part) for part in text.split(":")]
        if not all(math.isfinite(number) for number in numbers):
            raise InvalidOperation
    except (InvalidOperation, ValueError):
        raise ValidationError(name, f"expected first:last:step, three numbers; got {text!r}") from None
    if not float(step) or (last - first) * step < 0:
        raise ValidationError(name, f"expected a step that leads from {first} to {last}, got {step}")
    if (last - first) / step >= MOST_POINTS:
        raise ValidationError(name, f"expected at most {MOST_POINTS:,} values, and {text} has more")
    exact = dict.fromkeys([*(first + k * step for k in range(int((last - first) / step) + 1)), last])
    kind = int if all(isinstance(_value(part), int) for part in text.split(":")) else float
    return [kind(value) for value in exact]


def _value(text: str) -> Value:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def _checked(name: Any, given: Any) -> list[Value]:
    if not isinstance(name, str) or not name:
        raise ValidationError("vary", f"expected the name of a parameter, got {name!r}")
    if isinstance(given, str):
        given = parsed(name, given)
    if not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise ValidationError(name, f"expected a list of values, got {given!r:.80}")
    values: dict[Value, None] = {}
    for item in given:
        value = _plain(name, item)
        if value in values:
            raise ValidationError(name, f"{spelled(value)} is given twice")
        if len(values) == MOST_POINTS:
            raise ValidationError(name, f"expected at most {MOST_POINTS:,} values")
        values[value] = None
    if not values:
        raise ValidationError(name, "expected at least one value")
    return list(values)


def _plain(name: str, item: Any) -> Value:
    if isinstance(item, np.generic):
        item = float(str(item)) if isinstance(item, np.floating) else item.item()  # a float32 by its own digits
    if not isinstance(item, int | float | str) or (isinstance(item, float) and not math.isfinite(item)):
        raise ValidationError(name, f"expected finite numbers, words, true or false; got {item!r:.80}")
    return item


def _direction(values: list[Any]) -> int:
    if not all(map(is_number, values)):
        return 0
    return 1 if values == sorted(values) else -1 if values == sorted(values, reverse=True) else 0
