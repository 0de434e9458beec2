"""Seeded random cell definitions, which use every operation and values of up to 60 bits."""

from functools import cache

import numpy as np

from reverbnet import models

_RANGES = [(0, 1), (0, 7), (-8, 7), (-128, 127), (0, 255), (-100, 30_000), (-(2**31), 2**31 - 1)]


class _Writer:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.state = {name: self.pick(_RANGES) for name in ["v", "t", "i"][: self.pick([0, 1, 1, 2, 2, 3])]}

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def number(self, names, depth):
        """An expression and a bound on its bits."""
        if not depth:
            return self.pick(names)
        (a, a_bits), (b, b_bits) = (self.number(names, self.rng.integers(depth)) for _ in range(2))
        most, literal, shift = (
            max(a_bits, b_bits),
            self.pick([-3, 1, 2, 5, 77, -40_001, 2**33 + 1]),
            self.pick([1, 3, 9]),
        )
        options = [
            (f"({a} {self.pick('+-+-&|^')} {b})", most + 1),
            (f"({a} {self.pick('+-')} {b})", most + 1),
            (f"({a} * {b})", a_bits + b_bits),
            (f"({literal} {self.pick('+-*&')} {a})", a_bits + literal.bit_length() + 1),
            (f"({a} >> {self.pick([shift, 'cell.leak', f'({b} & 3)'])})", a_bits),
            (f"({a} << {self.pick([shift, 'cell.leak'])})", a_bits + 9),
            (f"({a} {self.pick(['//', '%'])} 4)", a_bits + 2),
            (f"{self.pick(['abs', '-', '~'])}({a})", a_bits + 1),
            (f"{self.pick(['minimum', 'maximum'])}({a}, {b})", most),
            (f"where({self.truth(names, depth - 1)}, {a}, {self.pick([b, 0, -1])})", most),
            (f"({a} + {self.truth(names, depth - 1)})", a_bits + 1),
        ]
        return self.pick([option for option in options if option[1] <= 60] or [(a, a_bits)])

    def truth(self, names, depth):
        signs = ["<", "<=", ">", ">=", "==", "!="]
        compared = f"({self.number(names, depth)[0]} {self.pick(signs)} {self.pick([0, 2, self.pick(names)[0]])})"
        if not depth:
            return compared
        other = self.pick(["cell.fired", self.truth(names, depth - 1)])
        return self.pick([compared, f"(~{compared})", f"({compared} {self.pick('&|^')} {other})"])

    def assignments(self, names, depth):
        for name, (low, high) in self.state.items():
            value = self.number(names, depth)[0]
            wraps = (high - low + 1).bit_count() == 1 and self.pick([True, False])
            yield f"cell.{name} = " + (
                f"({value} & {high - low}) + {low}" if wraps else f"clip({value}, {low}, {high})"
            )

    def source(self):
        held = [(f"cell.{name}", (high - low).bit_length()) for name, (low, high) in self.state.items()]
        names = [*held, *held, ("cell.threshold", 5), ("cell.leak", 2)]
        integrate = ["cell._drive = drive", *self.assignments([*names, *[("drive", 12)] * 3], 3)]
        heard = [*names, ("cell._drive", 12), ("cell._drive", 12)]
        plain = f"({self.pick([*held, heard[-1]])[0]} + cell._drive >= cell.threshold)"
        return "\n".join(
            [
                "class Random(IntegerCell):",
                "    default_parameters = {'threshold': 3, 'leak': 1}",
                f"    state = {self.state}",
                f"    def integrate(cell, drive): {'; '.join(integrate)}",
                f"    def fires(cell): return {plain} {self.pick('&&|^')} {self.truth(heard, 1)}",
                f"    def reset(cell): {'; '.join(list(self.assignments(names, 1))[: self.pick([0, 1, 3])]) or 'pass'}",
            ]
        )


@cache
def random_cell(seed):
    """Its parameters are `threshold`, within ±15, and `leak`, from 0 to 3. Its drive stays within ±4,095."""
    names = {name: getattr(models, name) for name in ("IntegerCell", "where", "minimum", "maximum", "clip")}
    exec(source := _Writer(seed).source(), names)
    names["Random"].__doc__ = source
    return names["Random"]
