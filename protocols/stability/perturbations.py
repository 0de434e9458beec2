"""The small changes of state of Vidybida and Shchur 2017, section 3.4. Each touches one neuron or one impulse."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks, limits
from reverbnet.models.circuit import Circuit, States
from reverbnet.models.errors import ValidationError
from reverbnet.models.voltage import SUBLEVELS, VoltageCode

Integers = NDArray[np.int64]


class Changes(NamedTuple):
    """Change k puts `values[k]` into state `row[k]`, from `column[k]` on, and stands for `trials[k]` trials."""

    row: Integers
    column: Integers
    values: Integers  # (changes, columns)
    trials: Integers

    def applied(self, states: States, which: slice) -> States:
        changed = states[self.row[which]]
        columns = self.column[which, None] + np.arange(self.values.shape[1])
        np.put_along_axis(changed, columns, self.values[which], axis=1)
        return changed


class Perturbation(ABC):
    @property
    @abstractmethod
    def label(self) -> str: ...

    @abstractmethod
    def changes(self, circuit: Circuit, states: States) -> Changes:
        """Every way to apply this, up and down, to the states of a cycle."""


class _OfVoltage(Perturbation):
    """A neuron at rest has no voltage to change, and a change that would reach the threshold is skipped."""

    @abstractmethod
    def _moved(self, code: VoltageCode, n: Integers, i: Integers, sign: int) -> tuple[Integers, Integers]:
        """The new pairs, with n below 0 where the threshold is reached."""

    def changes(self, circuit: Circuit, states: States) -> Changes:
        return Changes(*map(np.concatenate, zip(*self._of_each_neuron(circuit, states), strict=True)))

    def _of_each_neuron(self, circuit: Circuit, states: States) -> Iterator[Changes]:
        for neuron in np.flatnonzero(~circuit.binding).tolist():
            code, column = circuit.code(neuron), circuit.cell_columns[neuron]
            charged = np.flatnonzero(states[:, column])
            to_rest, sublevel = states[charged, column : column + 2].astype(np.int64).T
            for sign in (1, -1):
                n, i = self._moved(code, code.rest - to_rest, sublevel, sign)
                rows, values = charged[n >= 0], np.column_stack([code.rest - n, i])[n >= 0]
                yield Changes(rows, np.full(len(rows), column), values, np.ones_like(rows))


@dataclass(frozen=True)
class VoltagePercent(_OfVoltage):
    percent: float

    @property
    def label(self) -> str:
        return f"voltage {self.percent:.12g}%"

    def _moved(self, code: VoltageCode, n: Integers, i: Integers, sign: int) -> tuple[Integers, Integers]:
        voltage = code.decode(n, i) * (1 + sign * self.percent / 100)
        n, i = code.encode(voltage)
        return np.where(voltage < code.v_thresh, n, -1), i


@dataclass(frozen=True)
class VoltageSteps(_OfVoltage):
    steps: int

    @property
    def label(self) -> str:
        return f"voltage {self.steps} step{'s' * (self.steps > 1)}"

    def _moved(self, code: VoltageCode, n: Integers, i: Integers, sign: int) -> tuple[Integers, Integers]:
        carry, i = np.divmod(i + sign * self.steps, SUBLEVELS)
        return np.minimum(n - carry, code.rest), np.where(n - carry < code.rest, i, 0)


@dataclass(frozen=True)
class LineTicks(Perturbation):
    """An impulse's ticks left stay within 1 … latency − 1, and it never catches up with another on its line.

    Nothing feels an impulse before it arrives, so moving it gives the same run at every phase of its flight. Only the
    last such phase is tried, and counts for them all.
    """

    ticks: int

    @property
    def label(self) -> str:
        return f"line {self.ticks} tick{'s' * (self.ticks > 1)}"

    def changes(self, circuit: Circuit, states: States) -> Changes:
        first, last = circuit.line_columns[[0, -1]]
        line = np.repeat(np.arange(circuit.lines), np.diff(circuit.line_columns))
        phases = circuit.latency[line] - 1 - self.ticks
        left = states[:, first:last]
        joined = line[1:] == line[:-1]  # whether a slot is on the line of the one before it, which is newer
        delayed, hastened = (left == 1) & (phases > 0), (left == 1 + self.ticks) & (phases > 0)
        delayed[:, 1:] &= ~joined | (left[:, :-1] > 1 + self.ticks)
        hastened[:, :-1] &= ~joined | (left[:, 1:] == 0)
        row, slot = np.nonzero(delayed | hastened)
        return Changes(row, first + slot, 2 + self.ticks - left[row, slot, None].astype(np.int64), phases[slot])


def chosen(circuit: Circuit, percents: Any, steps: Any, ticks: Any) -> list[Perturbation]:
    """The published perturbations that apply to this circuit, and then those of further sizes."""
    voltages = [
        *(VoltagePercent(_percent(size)) for size in _sizes("voltage", percents)),
        *(VoltageSteps(checks.whole("steps", size, most=SUBLEVELS)) for size in _sizes("steps", steps)),
    ]
    lines = [LineTicks(checks.whole("ticks", size, most=limits.MAX_TICKS)) for size in _sizes("ticks", ticks)]
    published: list[Perturbation] = [VoltagePercent(0.5), VoltagePercent(0.1), VoltageSteps(1), LineTicks(1)]
    if circuit.binding.all():
        if voltages:
            raise ValidationError(voltages[0].label, "binding neurons have no voltage; only lines can be perturbed")
        published = published[-1:]
    return list({perturbation.label: perturbation for perturbation in [*published, *voltages, *lines]}.values())


def _sizes(name: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Real | Iterable):
        raise ValidationError(name, f"expected a size or a list of sizes, got {given!r}")
    return list(given) if isinstance(given, Iterable) else [given]


def _percent(size: Any) -> float:
    if not 0 < checks.number("voltage", size) <= 100:
        raise ValidationError("voltage", f"expected a percentage above 0 and up to 100, got {size}")
    return float(size)
