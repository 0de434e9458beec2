"""What the ring's and the lattice's cells share."""

from typing import Any

from numpy.typing import NDArray

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.integer.definition import Columns, Definition


class Published(Definition):
    """Such a cell forgets all that it holds when it fires, and loses whatever arrives on the next tick."""

    deaf = passive = coded = single_impulse = True
    inhibition = False
    least_latency = 2

    def weight(self, name: str, value: Any) -> float:
        if checks.number(name, value) < 0:
            raise ValidationError(
                name, f"expected 0 or more, as the {self.name} cell has no inhibition; got {value:.12g}"
            )
        return float(value)

    def check(self, constants: Columns, drive: NDArray[Any]) -> None:
        """The limits of its parameters keep every value in range."""
