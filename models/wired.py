"""A network of integer cells, given line by line."""

from collections.abc import Sequence
from dataclasses import dataclass

from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Line, Reverberating


@dataclass(frozen=True, kw_only=True)
class Wired(Reverberating):
    """Any wiring: `lines` are (pre, post, delay in ms, weight). There are as many neurons as they name, or `neurons`.

    >>> Wired(dt=0.1, cell="binding", threshold=1, lines=[(0, 1, 0.5, 1), (1, 0, 0.3, 1)], window=4).size
    2
    """

    lines: Sequence[tuple[int, int, float, float]]
    neurons: int | None = None
    name: str = "network"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.name, str):
            raise ValidationError("name", f"expected text, got {self.name!r}")
        if self.neurons is not None:
            self._keep(neurons=checks.whole("neurons", self.neurons, most=limits.MAX_NEURONS))
        self._keep(lines=tuple(self._checked(f"lines[{index}]", line) for index, line in enumerate(self.lines)))
        if not self.lines and self.neurons is None:
            raise ValidationError("lines", "expected at least one line, or a number of neurons")

    @property
    def size(self) -> int:
        return self.neurons or 1 + max(max(pre, post) for pre, post, _, _ in self.lines)

    @property
    def label(self) -> str:
        return self.name

    def connections(self) -> list[Line]:
        return [Line(*line) for line in self.lines]

    def _checked(self, place: str, line: Sequence[float]) -> Line:
        if not hasattr(line, "__len__") or len(line) != len(Line._fields):
            raise ValidationError(place, f"expected (pre, post, delay, weight), got {line!r}")
        pre, post, delay, weight = line
        last = (self.neurons or limits.MAX_NEURONS) - 1
        limits.latency(f"{place} delay", delay, self.dt)
        return Line(
            checks.whole(f"{place} pre", pre, least=0, most=last),
            checks.whole(f"{place} post", post, least=0, most=last),
            float(delay),
            limits.weight(f"{place} weight", weight, binding=self.cell == "binding"),
        )
