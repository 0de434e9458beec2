"""A network of integer cells as plain arrays, and the layout of its state. All three backends run this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models import limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer import storing
from reverbnet.models.integer.definition import Definition
from reverbnet.models.integer.group import Group
from reverbnet.models.integer.silent import SILENT

States = NDArray[np.int32]  # (..., width)
Triggers = NDArray[np.int32]  # (stimuli, neurons): the tick at which each neuron is made to fire, or −1

_LINE_TYPES = {"pre": np.int64, "post": np.int64, "latency": np.int64, "weight": np.float64, "single": np.bool_}


@dataclass(frozen=True, eq=False)
class Circuit:
    """Lines are sorted by source, target, latency and weight.

    A state is a row of integers that describes the end of a tick, and is all zeros at rest. Its columns are:

    1. for each neuron, whether it fired on this tick;
    2. for each line, the ticks until each of its impulses arrives, newest first;
    3. for each neuron, the variables of its cell.

    On tick 0 of a run from rest nothing integrates, and only triggers make neurons fire.
    """

    dt: float
    groups: tuple[Group, ...]  # each neuron is in one
    pre: NDArray[np.int64]  # for each line
    post: NDArray[np.int64]
    latency: NDArray[np.int64]  # ticks
    weight: NDArray[np.float64]  # as its target's `Definition.weights` gives it
    single: NDArray[np.bool_]  # whether it holds one impulse only
    names: tuple[str, ...] | None = None  # of the neurons

    @classmethod
    def unwired(cls, dt: float, groups: Sequence[Group], names: Sequence[str] | None = None) -> Self:
        """To be given its lines by `with_lines`."""
        none: dict[str, Any] = {name: np.empty(0, kind) for name, kind in _LINE_TYPES.items()}
        return cls(dt, tuple(groups), **none, names=tuple(names) if names else None)

    @cached_property
    def neurons(self) -> int:
        return sum(len(group.neurons) for group in self.groups)

    @property
    def lines(self) -> int:
        return len(self.pre)

    @property
    def passive(self) -> bool:
        """Whether it is dead as soon as no impulse is under way. If not, death is a cycle in which nothing fires."""
        return all(group.definition.passive for group in self.groups)

    def name(self, neuron: int) -> str:
        return self.names[neuron] if self.names else f"neuron {neuron}"

    def definition(self, neuron: int) -> Definition:
        return self.groups[self.group_of[neuron]].definition

    def parameters(self, neuron: int) -> dict[str, float]:
        group = self.groups[self.group_of[neuron]]
        place = np.searchsorted(group.neurons, neuron)
        return {name: values[place].item() for name, values in group.parameters.items()}

    def by_neuron(self, of_groups: Sequence[ArrayLike], dtype: Any = np.int64) -> NDArray[Any]:
        """From a value or an array for each group, to a value for each neuron."""
        values = np.zeros(self.neurons, dtype)
        for group, value in zip(self.groups, of_groups, strict=True):
            values[group.neurons] = value
        return values

    @cached_property
    def group_of(self) -> NDArray[np.int64]:
        """For each neuron, an index into `groups`."""
        return self.by_neuron(range(len(self.groups)))

    @cached_property
    def alike(self) -> NDArray[np.int64]:
        """Equal numbers for the neurons that have the same cell and constants."""
        rows = [np.column_stack([np.zeros(len(group.neurons)), *group.constants.values()]) for group in self.groups]
        kinds = self.by_neuron([np.unique(some, axis=0, return_inverse=True)[1].ravel() for some in rows])
        return np.unique(self.group_of * self.neurons + kinds, return_inverse=True)[1]

    @cached_property
    def deaf(self) -> NDArray[np.bool_]:
        """For each neuron, whether it loses what arrives on the tick after it fires."""
        return self.by_neuron([group.definition.deaf for group in self.groups], bool)

    @cached_property
    def line_columns(self) -> NDArray[np.int64]:
        """Line k has the columns from `line_columns[k]` up to `line_columns[k + 1]`."""
        # A neuron with a deaf tick fires on every second tick at most, and once more when triggered.
        slots = np.where(self.single, 1, np.where(self.deaf[self.pre], self.latency // 2 + 1, self.latency))
        return np.cumsum([self.neurons, *slots])

    @cached_property
    def line_of_slot(self) -> NDArray[np.int64]:
        """For each of the lines' columns, its line."""
        return np.repeat(np.arange(self.lines), np.diff(self.line_columns))

    @cached_property
    def cell_columns(self) -> NDArray[np.int64]:
        """Neuron j's variables have the columns from `cell_columns[j]` up to `cell_columns[j + 1]`."""
        return np.cumsum([self.line_columns[-1], *self.by_neuron([group.widths for group in self.groups])])

    @property
    def width(self) -> int:
        return int(self.cell_columns[-1])

    @cached_property
    def drives(self) -> NDArray[np.float64]:
        """(neurons, 2): the least and the most that can arrive on one tick."""
        signed = (np.minimum(self.weight, 0), np.maximum(self.weight, 0))
        return np.column_stack([np.bincount(self.post, weights, self.neurons) for weights in signed])

    def at_rest(self, copies: int) -> States:
        return np.zeros((copies, self.width), dtype=np.int32)

    def fired(self, states: States) -> NDArray[np.bool_]:
        """(..., neurons)"""
        return states[..., : self.neurons] != 0

    def dead(self, states: States) -> NDArray[np.bool_]:
        """Whether no line holds an impulse and no neuron has just fired. Unless it is `passive`, it may yet wake."""
        return np.asarray(~states[..., : self.line_columns[-1]].any(axis=-1))

    def contents(self, states: States, group: Group) -> States:
        """(..., the group's neurons, variables), with 0 for those that a neuron lacks."""
        slots = np.arange(group.widths.max())
        owned = slots < group.widths[:, None]
        return np.asarray(states[..., np.where(owned, self.cell_columns[group.neurons, None] + slots, 0)] * owned)

    def checked(self) -> Self:
        """Itself, unless its state is too wide or a cell's value can overflow."""
        if self.width > limits.MAX_STATE_WIDTH:
            expected = f"a state of at most {limits.MAX_STATE_WIDTH:,} numbers"
            raise ValidationError("network", f"expected {expected}, got {self.width:,}")
        for group in self.groups:
            group.definition.check(group.constants, self.drives[group.neurons])
        return self

    def with_parameter(self, name: str, value: ArrayLike, neurons: ArrayLike | None = None) -> Self:
        """With another value of a cell's parameter, for these neurons or for all that have it."""
        having = self.by_neuron([name in group.parameters for group in self.groups], bool)
        chosen = np.flatnonzero(having) if neurons is None else np.atleast_1d(neurons)
        if not (len(chosen) and having[chosen].all()):
            groups = self.groups if neurons is None else [self.groups[self.group_of[chosen[~having[chosen]][0]]]]
            known = dict.fromkeys(parameter for group in groups for parameter in group.parameters)
            raise ValidationError(name, f"expected a parameter of the cell: {', '.join(known) or 'it has none'}")
        values = self.by_neuron([group.parameters.get(name, 0) for group in self.groups], np.float64)
        values[chosen] = value
        changed = [
            replace(
                group,
                parameters=group.parameters | {name: values[group.neurons]}
                if name in group.parameters
                else group.parameters,
            )
            for group in self.groups
        ]
        return replace(self, groups=tuple(changed)).checked()

    def with_lines(self, keep: Any = slice(None), **columns: ArrayLike) -> Self:
        """With another `pre`, `post`, `latency` (ticks), `weight` or `single`, checked and sorted anew.

        Only the lines that `keep` picks remain.
        """
        given = np.broadcast_arrays(*(columns.get(name, getattr(self, name)) for name in _LINE_TYPES))
        lines = dict(zip(_LINE_TYPES, (np.array(column[keep], np.float64) for column in given), strict=True))
        for group in self.groups:
            onto, least = np.isin(lines["post"], group.neurons), group.definition.least_latency
            for ticks in np.unique(lines["latency"][onto]).tolist():
                limits.latency("delay", ticks * self.dt, self.dt, least)
            lines["weight"][onto] = group.definition.weights(lines["weight"][onto])
        lines["latency"] = np.rint(lines["latency"])
        order = np.lexsort(list(lines.values())[::-1])
        sorted_lines: dict[str, Any] = {name: lines[name][order].astype(kind) for name, kind in _LINE_TYPES.items()}
        return replace(self, **sorted_lines).checked()

    def silenced(self, neurons: ArrayLike) -> Self:
        """With these neurons holding nothing and never firing, even if triggered. Their lines stay."""
        silent = self.by_neuron([group.definition is SILENT for group in self.groups], bool)
        silent[np.asarray(neurons, np.int64)] = True
        groups = [group.of(~silent[group.neurons]) for group in self.groups]
        groups.append(Group(SILENT, np.flatnonzero(silent), {}, self.dt))
        return replace(self, groups=tuple(group for group in groups if len(group.neurons)))

    def to_json(self) -> dict[str, Any]:
        lines = {name: getattr(self, name).tolist() for name in _LINE_TYPES}
        names = {"names": list(self.names)} if self.names else {}
        return {"dt": self.dt, **storing.to_json(self.groups), **lines, **names}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        lines: dict[str, Any] = {name: np.array(stored[name], dtype=kind) for name, kind in _LINE_TYPES.items()}
        names = tuple(stored["names"]) if "names" in stored else None
        return cls(stored["dt"], storing.from_json(stored), **lines, names=names)
