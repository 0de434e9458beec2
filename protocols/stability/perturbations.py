"""Small changes of state, each of one neuron or one impulse, after Vidybida and Shchur 2017, section 3.4."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from reverbnet.models import checks, limits
from reverbnet.models.circuit import Circuit, States
from reverbnet.models.errors import ValidationError
from reverbnet.models.voltage import SUBLEVELS
from reverbnet.protocols.stability.changes import Assignments, Changes, Flips


class Perturbation(ABC):
    @property
    @abstractmethod
    def label(self) -> str: ...

    @abstractmethod
    def changes(self, circuit: Circuit, states: States) -> Changes:
        """Every way to apply this, up and down, to the states of a cycle."""


@dataclass(frozen=True)
class _OfVoltage(Perturbation):
    """A neuron at rest has no voltage to change, and a change that its cell cannot hold is skipped."""

    def _moved(self, circuit: Circuit, states: States, percent: float, steps: int) -> Changes:
        found, widths = [], np.diff(circuit.cell_columns)
        for neuron in range(circuit.neurons):
            if (cell := circuit.definition(neuron)).voltage is None:
                continue
            columns = circuit.cell_columns[neuron] + np.arange(widths[neuron])
            charged = np.flatnonzero(states[:, columns[cell.voltage]])
            contents, parameters = states[charged[:, None], columns].astype(np.int64), circuit.parameters(neuron)
            for sign in (1, -1):
                values, valid = cell.moved(contents, 1 + sign * percent / 100, sign * steps, parameters, circuit.dt)
                # A narrower cell repeats its last column.
                slots = np.minimum(np.arange(widths.max()), widths[neuron] - 1)
                found.append(Assignments.alike(charged[valid], columns[slots], values[valid][:, slots]))
        return Assignments.joined(found)


@dataclass(frozen=True)
class VoltagePercent(_OfVoltage):
    percent: float

    @property
    def label(self) -> str:
        return f"voltage {self.percent:.12g}%"

    def changes(self, circuit: Circuit, states: States) -> Changes:
        return self._moved(circuit, states, self.percent, 0)


@dataclass(frozen=True)
class VoltageSteps(_OfVoltage):
    steps: int

    @property
    def label(self) -> str:
        return f"voltage {self.steps} step{'s' * (self.steps > 1)}"

    def changes(self, circuit: Circuit, states: States) -> Changes:
        return self._moved(circuit, states, 0, self.steps)


@dataclass(frozen=True)
class VariableSteps(Perturbation):
    """A variable other than the voltage, within its range."""

    name: str
    steps: int

    @property
    def label(self) -> str:
        return f"{self.name} {self.steps} step{'s' * (self.steps > 1)}"

    def changes(self, circuit: Circuit, states: States) -> Changes:
        found = []
        for group in circuit.groups:
            for k, (name, low, high, *_) in enumerate(group.rules.variables):
                if name == self.name and name in group.definition.perturbed:
                    for column, sign in product(circuit.cell_columns[group.neurons, None] + k, (1, -1)):
                        values = states[:, column].astype(np.int64) + sign * self.steps
                        rows = np.flatnonzero((low <= values) & (values <= high))
                        found.append(Assignments.alike(rows, column, values[rows]))
        return Assignments.joined(found)


class SpikeFlip(Perturbation):
    """A neuron's spike is lost, or one is added: in its flag and on its lines, but without its reset.

    In a threshold network with latencies of 1, that turns one node on or off.
    """

    label = "spike flipped"

    def changes(self, circuit: Circuit, states: States) -> Changes:
        row, neuron = np.nonzero(np.broadcast_to(~circuit.deaf, (len(states), circuit.neurons)))
        return Flips(row, np.ones_like(row), neuron, circuit)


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
        line = circuit.line_of_slot
        phases = circuit.latency[line] - 1 - self.ticks
        left = states[:, first:last]
        joined = line[1:] == line[:-1]  # whether a slot is on the line of the one before it, which is newer
        delayed, hastened = (left == 1) & (phases > 0), (left == 1 + self.ticks) & (phases > 0)
        delayed[:, 1:] &= ~joined | (left[:, :-1] > 1 + self.ticks)
        hastened[:, :-1] &= ~joined | (left[:, 1:] == 0)
        row, slot = np.nonzero(delayed | hastened)
        values = 2 + self.ticks - left[row, slot, None].astype(np.int64)
        return Assignments(row, phases[slot], first + slot[:, None], values)


def chosen(circuit: Circuit, percents: Any, steps: Any, ticks: Any) -> list[Perturbation]:
    """The usual perturbations that apply to this circuit, and then those of further sizes."""
    percents = [_percent(size) for size in _sizes("voltage", percents)]
    steps = [checks.whole("steps", size, most=SUBLEVELS) for size in _sizes("steps", steps)]
    ticks = [checks.whole("ticks", size, most=limits.MAX_TICKS) for size in _sizes("ticks", ticks)]
    cells = [group.definition for group in circuit.groups]
    has_voltage = any(cell.voltage is not None for cell in cells)
    variables = [name for cell in cells for name in cell.perturbed]
    if not has_voltage and (percents or (steps and not variables)):
        label = VoltagePercent(percents[0]).label if percents else VoltageSteps(steps[0]).label
        raise ValidationError(label, f"{cells[0].name} neurons have no voltage to perturb")

    def of_sizes(percents: list[float], steps: list[int], ticks: list[int]) -> list[Perturbation]:
        voltages: list[Perturbation] = [*map(VoltagePercent, percents), *map(VoltageSteps, steps)]
        others = [VariableSteps(name, size) for size in steps for name in variables]
        return [*voltages * has_voltage, *map(LineTicks, ticks), *others]

    usual = [*of_sizes([0.5, 0.1], [1], [1]), *[SpikeFlip()] * (not circuit.deaf.all())]
    return list({one.label: one for one in [*usual, *of_sizes(percents, steps, ticks)]}.values())


def _sizes(name: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Real | Iterable):
        raise ValidationError(name, f"expected a size or a list of sizes, got {given!r}")
    return list(given) if isinstance(given, Iterable) else [given]


def _percent(size: Any) -> float:
    if not 0 < checks.number("voltage", size) <= 100:
        raise ValidationError("voltage", f"expected a percentage above 0 and up to 100, got {size}")
    return float(size)
