"""A network of integer cells, given line by line."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any

from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Line, Reverberating


@dataclass(frozen=True, kw_only=True)
class Wired(Reverberating):
    """Any wiring: `lines` are (pre, post, delay in ms, weight). There are as many neurons as they name, or `neurons`.

    The neurons may have `names`. Lines may give those instead of numbers, which by default follow their first mention.

    >>> Wired(dt=0.1, cell="binding", threshold=1, lines=[(0, 1, 0.5, 1), (1, 0, 0.3, 1)], window=4).size
    2
    """

    lines: Sequence[tuple[Any, Any, float, float]]
    neurons: int | None = None
    name: str = "network"
    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.name, str):
            raise ValidationError("name", f"expected text, got {self.name!r}")
        if self.neurons is not None:
            self._keep(neurons=checks.whole("neurons", self.neurons, most=limits.MAX_NEURONS))
        self._keep(lines=tuple(self.lines))
        for index, line in enumerate(self.lines):
            if not hasattr(line, "__len__") or len(line) != len(Line._fields):
                raise ValidationError(f"lines[{index}]", f"expected (pre, post, delay, weight), got {line!r}")
        self._keep_names()
        numbers = {name: number for number, name in enumerate(self.names or ())}
        self._keep(lines=tuple(self._checked(f"lines[{k}]", line, numbers) for k, line in enumerate(self.lines)))
        if not self.lines and self.neurons is None:
            raise ValidationError("lines", "expected at least one line, or a number of neurons")
        self._check_lengths()

    @property
    def size(self) -> int:
        return self.neurons or 1 + max(max(pre, post) for pre, post, _, _ in self.lines)

    @property
    def label(self) -> str:
        return self.name

    def connections(self) -> list[Line]:
        return [Line(*line) for line in self.lines]

    def build(self, sim: Any, stimulus: Sequence[int] | None = None) -> Any:
        population = super().build(sim, stimulus)
        if self.names:
            population.annotate(names=list(self.names))
        return population

    def _keep_names(self) -> None:
        names, ends = self.names, [end for line in self.lines for end in tuple(line)[:2]]
        if names is None and ends and all(isinstance(end, str) for end in ends):
            names = list(dict.fromkeys(map(str, ends)))
            names += [f"neuron {spare}" for spare in range(len(names), self.neurons or 0)]
        if names is not None:
            count = self.neurons or (len(names) if isinstance(names, Sized) else 1)
            self._keep(names=checks.names("names", names, count))
            self._keep(neurons=checks.whole("neurons", count, most=limits.MAX_NEURONS))

    def _checked(self, place: str, line: Sequence[Any], numbers: dict[str, int]) -> Line:
        pre, post, delay, weight = line
        limits.latency(f"{place} delay", delay, self.dt, self.definition.least_latency)
        return Line(
            self._neuron(f"{place} pre", pre, numbers),
            self._neuron(f"{place} post", post, numbers),
            float(delay),
            self.definition.weight(f"{place} weight", weight),
        )

    def _neuron(self, place: str, neuron: Any, numbers: dict[str, int]) -> int:
        if numbers and isinstance(neuron, str):
            return numbers[checks.one_of(place, neuron, numbers)]
        return checks.whole(place, neuron, least=0, most=(self.neurons or limits.MAX_NEURONS) - 1)
