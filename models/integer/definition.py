"""All that the rest of the package knows of a kind of cell. Nothing else asks which kind it is."""

import keyword
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.cell import IntegerCell
from reverbnet.models.integer.rules import Rules
from reverbnet.models.integer.tracing import Tracer
from reverbnet.models.integer.tree import Tree, Variable

Columns = dict[str, NDArray[Any]]  # by name, a value for each neuron
Integers = NDArray[np.int64]
Moved = tuple[Integers, NDArray[np.bool_]]

# A script sets the first two beside a cell's own parameters, and a network file the third.
_RESERVED = ("trigger", "onset", "type", "fired", "spikes", "integrate", "fires", "reset")
_WHOLE = (-(2**31) + 1, 2**31 - 1)


class Definition:
    """This class serves any cell of whole parameters and a fixed state. The two published cells extend it.

    The rules read `constants`, which follow from the parameters and the tick's length. Where their shape depends on
    those too, it has a `size`; the rules of one size also serve all cells of a smaller one.
    """

    deaf = False  # on the tick after firing it loses its input, and only a trigger makes it fire
    passive = False  # without input or a trigger it never fires, and nothing changes but its countdowns
    coded = False  # what a script records is not the state itself
    inhibition = True
    least_latency = 1
    single_impulse = False  # whether a line holds one impulse, unless the network says
    drive_type = "int"
    largest_weight = limits.MAX_WEIGHT
    whole_weights = True
    usual_weight = 1.0  # in a ring or a lattice
    units: Mapping[str, str] = {}
    required: tuple[str, ...] = ()  # the parameters that a network file must give

    def __init__(self, cell: type[IntegerCell], key: str | None = None) -> None:
        """`key` names one of our own cells, in files and results."""
        self.cell, self.key = cell, key
        self.name = key or cell.__name__
        added = _RESERVED[:2] if hasattr(cell, "recordable") else ()  # if it derives from a cell's PyNN type
        self.defaults = {name: value for name, value in cell.default_parameters.items() if name not in added}
        self._rules: dict[int, Rules] = {}

    def __repr__(self) -> str:
        return f"<definition of the {self.name} cell>"

    def __reduce__(self) -> tuple[Any, ...]:
        from reverbnet.models.integer.catalogue import from_json

        return from_json, (self.to_json(),)

    def __deepcopy__(self, memo: Any) -> "Definition":
        return self

    def parameter(self, name: str, value: Any, dt: float) -> Any:
        """One value, checked, as a plain number."""
        return checks.whole(name, value, *self.cell.parameter_ranges.get(name, _WHOLE))

    @property
    def constant_types(self) -> dict[str, str]:
        return dict.fromkeys(self.defaults, "int")

    def constants(self, parameters: Mapping[str, NDArray[Any]], dt: float) -> Columns:
        """It checks the parameters."""
        return {name: self._checked(name, parameters[name], dt) for name in self.defaults}

    def weight(self, name: str, value: Any) -> float:
        """One weight onto such a cell, checked."""
        return float(checks.whole(name, value, -self.largest_weight, self.largest_weight))

    def weights(self, weights: NDArray[Any]) -> NDArray[np.float64]:
        """Checked, and as they are summed."""
        return each(weights, lambda value: self.weight("weight", value)).astype(np.float64)

    def check(self, constants: Columns, drive: NDArray[Any]) -> None:
        """Raise if a value can overflow, given each cell's least and most drive: (cells, 2)."""
        self.rules().check(constants, drive.astype(np.int64))

    def size(self, constants: Columns, spare: bool = False) -> int:
        """With `spare`, one that leaves room for a script to change parameters between runs."""
        return 0

    def variables(self, size: int) -> list[Variable]:
        return [Variable(name, int(low), int(high)) for name, (low, high) in self.cell.state.items()]

    def widths(self, constants: Columns) -> Any:
        """How many of the variables each neuron has in a state. Its further ones are always 0."""
        return len(self.cell.state)

    def rules(self, size: int = 0) -> Rules:
        if size not in self._rules:
            self._rules[size] = self._tracer(size).rules(self.deaf)
        return self._rules[size]

    @property
    def recordable(self) -> tuple[str, ...]:
        """What a script records beside spikes."""
        return tuple(self.cell.state)

    @property
    def initialisable(self) -> tuple[str, ...]:
        return self.recordable

    def reading(self, size: int) -> Tree:
        """From the constants and the state to the recordables."""
        tracer = self._tracer(size)
        return tracer.tree([getattr(tracer.cell, name) for name in self.recordable])

    def writing(self, size: int) -> Tree | None:
        """From the constants and `given` recordables to the state, if that can be set."""
        tracer = self._tracer(size)
        return tracer.tree([tracer.given("int", index) for index in range(len(self.recordable))])

    def check_initial(self, name: str, values: NDArray[np.float64], parameters: Columns) -> None:
        each(values, lambda value: checks.whole(name, value, *self.cell.state[name]))

    @property
    def voltage(self) -> int | None:
        """The first of the variables that hold its voltage, which is 0 at rest."""
        return next((k for k, name in enumerate(self.cell.state) if name in ("v", "voltage")), None)

    @property
    def perturbed(self) -> tuple[str, ...]:
        """The further variables that a test of stability moves."""
        return tuple(name for k, name in enumerate(self.cell.state) if k != self.voltage)

    def moved(self, contents: Integers, factor: float, steps: int, parameters: Mapping[str, Any], dt: float) -> Moved:
        """One neuron's (states, width) variables with its voltage scaled or moved by steps, and where that can be."""
        assert self.voltage is not None
        (_, low, high, *_), moved = self.variables(0)[self.voltage], contents.copy()
        moved[:, self.voltage] = voltage = np.rint(contents[:, self.voltage] * factor).astype(np.int64) + steps
        return moved, (voltage != contents[:, self.voltage]) & (low <= voltage) & (voltage <= high)

    def describe(self, name: str, contents: NDArray[np.int32], parameters: Mapping[str, Any], dt: float) -> str:
        """How the (2, width) variables of the neuron of this name differ between two states."""
        pairs = zip(self.cell.state, contents.T.tolist(), strict=True)
        return f"{name}: " + ", ".join(f"{word} = {one} or {other}" for word, (one, other) in pairs if one != other)

    def to_json(self) -> Any:
        """Our own cells by their key; any other whole, so that nothing needs its code again."""
        return self.key or {
            "name": self.name,
            "default_parameters": {name: int(value) for name, value in self.defaults.items()},
            "parameter_ranges": {name: list(map(int, ends)) for name, ends in self.cell.parameter_ranges.items()},
            "constants": list(self.defaults),
            "state": [list(variable[:3]) for variable in self.variables(0)],
            "rules": self.rules().whole.to_json(),
        }

    def check_declarations(self) -> None:
        cell, name = self.cell, self.cell.__name__
        for names in (self.defaults, cell.state):
            for word in names:
                if not (isinstance(word, str) and word.isidentifier() and word[0] != "_") or keyword.iskeyword(word):
                    raise ValidationError(name, f"expected names that start with a letter, got {word!r}")
                if word in _RESERVED or (word in cell.state and word in self.defaults):
                    raise ValidationError(name, f"the name {word} is taken; choose another")
        checks.whole(f"{name}: the number of state variables", len(cell.state), 0, limits.MAX_VARIABLES)
        for word, ends in cell.state.items():
            if not (_is_range(ends) and ends[0] <= 0 <= ends[1]):
                expected = "(least, most): whole numbers of 32 bits, with the starting value 0 between them"
                raise ValidationError(f"{name}.state[{word!r}]", f"expected {expected}; got {ends!r}")
        for word, ends in cell.parameter_ranges.items():
            if word not in self.defaults or not _is_range(ends):
                expected = "(least, most), whole numbers of 32 bits, for one of default_parameters"
                raise ValidationError(f"{name}.parameter_ranges[{word!r}]", f"expected {expected}; got {ends!r}")
        for word, value in self.defaults.items():
            checks.whole(f"{name}.default_parameters[{word!r}]", value, *cell.parameter_ranges.get(word, _WHOLE))

    def _tracer(self, size: int) -> Tracer:
        tracer = Tracer(self.cell, self.constant_types, self.variables(size), self.drive_type)
        tracer.cell._size = size
        return tracer

    def _checked(self, name: str, values: NDArray[Any], dt: float) -> NDArray[Any]:
        return each(values, lambda value: self.parameter(name, value, dt))


def each(values: NDArray[Any], convert: Callable[[Any], Any]) -> NDArray[Any]:
    """Converts each distinct value once."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([convert(value) for value in distinct.tolist()])[places]


def _is_range(ends: Any) -> bool:
    if not (isinstance(ends, tuple | list) and len(ends) == 2 and all(isinstance(end, Integral) for end in ends)):
        return False
    return bool(-(2**31) <= ends[0] <= ends[1] < 2**31)
