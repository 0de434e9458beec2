"""What the step asks of a kind of cell, and what it gives it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.compiled.lanes import Lanes, load
from reverbnet.backends.compiled.values import BOOL, full

Weights = list[NDArray[np.float64]]  # for each neuron of a group, those of its inputs

WIDE = 32  # the bits of a variable that has a row of its own width


class Moment(NamedTuple):
    """One neuron's next event in a window, or its next tick."""

    skips: bool
    time: Lanes  # ticks from the start of the window or the tick; where there is no event, a value that no clock has
    fired: Lanes  # a mask: on the tick before. A window leaves out the arrivals that are lost then, and has none
    triggered: Lanes
    changes: Any = None  # a list, to which a generated step adds the bits that it changes

    def arrives(self, clocks: Any, line: Any, deaf: bool) -> Lanes:
        if self.skips:
            return load(clocks, line.row) == self.time
        arriving = load(clocks, line.row) & line.mask == line.due
        return arriving & ~self.fired if deaf else arriving


class Cell(ABC):
    """A subclass is a frozen dataclass, and part of the code. What may differ between circuits is in `Cells`."""

    by_deadlines: ClassVar[bool] = False  # it reads the time in `tile.ticks`, and needs `finish`

    @property
    def obeys_triggers(self) -> bool:
        return True

    @property
    def foresees(self) -> bool:
        """Whether `may_fire` is worth asking."""
        return not self.obeys_triggers

    @abstractmethod
    def step(self, cells: "Cells", inputs: Any, neuron: Any, tile: Any, now: Moment) -> Lanes:
        """Take in the moment's arrivals and trigger, and return where the neuron fires."""

    def age(self, neuron: Any, tile: Any, ticks: Lanes) -> None:  # noqa: B027
        """Called at the end of a window or a tick."""

    def finish(self, neuron: Any, tile: Any) -> None:  # noqa: B027
        """Called before anything else reads the neuron's rows."""

    def may_fire(self, inputs: Any, neuron: Any, tile: Any) -> Lanes:
        """A mask that holds wherever the impulses now under way could make it fire."""
        return full(BOOL, self.obeys_triggers)


class Cells(NamedTuple):
    """The neurons of one kind, as the step takes them."""

    kind: Cell
    neurons: Any  # records: index, first_input, stop_input, row, wide_row, and the kind's own fields
    tables: Any


class Fitted(NamedTuple):
    """A kind of cell, fitted to one group of a circuit."""

    kind: Cell
    bits: NDArray[np.int64]  # (neurons, variables): of a clock row, or WIDE, or 0 for no row
    fields: dict[str, Any]  # with a value for each neuron
    tables: Any = ()
    signed: Any = False  # for each variable, whether a clock row holds it as a signed byte
    longest: int = 0  # the largest value in a clock row, if that can pass a byte
    heaviest: Any = 2**62  # for each neuron, a weight to which all greater ones are equal
    opening: Any = 0  # (neurons, variables): after a trigger on tick 0


def bit_lengths(values: Any) -> NDArray[np.int64]:
    return np.frexp(values)[1].astype(np.int64)
