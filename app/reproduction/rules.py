"""When our value reproduces a published one. The way in which the paper gives a value decides its rule."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Any

ABOUT = 0.2
FEW, MOST = 10, 50  # per cent
RULES = {
    "exact": "A count, a list or a period in whole ticks must be equal.",
    "digits": "A rounded figure must come out when ours is rounded, or cut off, at its last printed digit.",
    "bounds": "A bound is taken as printed. Where the paper has only words, the row gives the bounds that we read them "
    f"as: “about” and “slightly” mean within {100 * ABOUT:g} %; {FEW} % parts “almost none” from “many”; and what is "
    f"typical or satisfying must hold in {MOST} % of the cases.",
    "order": "Where the paper says only which of two values is the greater, ours must be in that order; "
    f"“significantly” means by {FEW} % or more.",
}


@dataclass(frozen=True, kw_only=True)
class Rule:
    kind: str
    published: Any
    text: str
    accepts: Callable[[Any], bool]
    spell: Callable[[Any], str]
    reading: str | None = None  # the bounds that stand for the paper's words


def exactly(published: Any, unit: str = "", spell: Callable[[Any], str] | None = None) -> Rule:
    def spelled(value: Any) -> str:
        return _with_unit((spell or words)(value), unit)

    return Rule(
        kind="exact",
        published=published,
        text=spelled(published),
        accepts=lambda ours: ours == published,
        spell=spelled,
    )


def printed(*figures: str, unit: str = "") -> Rule:
    """One figure, or the two ends of a range. Its digits are its precision: "4.1e4" is 41,000 to the thousand."""
    numbers = [Decimal(figure) for figure in figures]

    def accepts(ours: Any) -> bool:
        return all(_shortens_to(value, number) for value, number in zip(_listed(ours), numbers, strict=True))

    return Rule(
        kind="digits",
        published=[float(number) for number in numbers] if len(numbers) > 1 else float(numbers[0]),
        text=_with_unit(" to ".join(f"{number:,f}" for number in numbers), unit),
        accepts=accepts,
        spell=lambda ours: _with_unit(extent(ours), unit),
    )


def bounded(text: str, least: float | None = None, most: float | None = None, unit: str = "") -> Rule:
    """For the paper's `text`. Ours is a number, or the two ends of a range that must lie within the bounds."""
    low, high = -math.inf if least is None else least, math.inf if most is None else most
    if least is None or most is None:
        reading = f"at most {words(most)}" if least is None else f"at least {words(least)}"
    else:
        reading = extent([least, most])
    return Rule(
        kind="bounds",
        published={"least": least, "most": most},
        text=text,
        accepts=lambda ours: all(low <= value <= high for value in _listed(ours)),
        spell=lambda ours: _with_unit(extent(ours), unit),
        reading=_with_unit(reading, unit),
    )


def about(value: float, unit: str = "") -> Rule:
    least, most = (round(value * (1 + side * ABOUT), 9) for side in (-1, 1))
    return bounded(_with_unit(f"about {words(value)}", unit), least, most, unit)


def ordered(text: str, *, greater: bool = True, by: float = 0) -> Rule:
    """Ours is a value and the one that it is set against. `by` is the least difference, in per cent."""
    sign = 1 if greater else -1
    return Rule(
        kind="order",
        published="greater" if greater else "less",
        text=text,
        accepts=lambda ours: sign * (ours[0] - ours[1]) > by / 100 * abs(ours[1]),
        spell=lambda ours: " against ".join(map(words, ours)),
        reading=f"a difference of {by:g}\N{NO-BREAK SPACE}% or more" if by else None,
    )


def words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(words, value)) or "none"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else _figures(value)
    return f"{value:,}" if isinstance(value, int) else str(value)


def extent(value: Any) -> str:
    """A number, or the two ends of a range."""
    return " to ".join(dict.fromkeys(map(words, _listed(value))))


def runs(numbers: Iterable[int]) -> str:
    """Sorted whole numbers, with neighbours joined: 1, 15–20."""
    groups = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in groups) or "none"


def pairs(values: Mapping[str, Any]) -> str:
    """Each key with its value in brackets, joined by a space that does not break."""
    return ", ".join(f"{key}\N{NO-BREAK SPACE}({words(value)})" for key, value in values.items()) or "none"


def ends(values: Iterable[Any]) -> list[Any] | None:
    """The least and the greatest; None if any could not be measured."""
    listed = list(values)
    return None if not listed or None in listed else [min(listed), max(listed)]


def _figures(value: float) -> str:
    """Four, or as many as it takes not to pass a near miss off as a whole number."""
    spellings = (f"{value:.{count}g}" for count in range(4, 9))
    return next((text for text in spellings if "." in text or round(value, 9).is_integer()), f"{value:.9g}")


def _shortens_to(ours: float, number: Decimal) -> bool:
    digit = Decimal(1).scaleb(int(number.as_tuple().exponent))
    return number - digit / 2 <= Decimal(str(ours)) < number + digit


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _with_unit(text: str, unit: str) -> str:
    return f"{text}\N{NO-BREAK SPACE}{unit}" if unit else text
