"""The lattice of Vidybida and Shchur 2017."""

import math
from dataclasses import dataclass
from typing import Any

from reverbnet.models import checks, limits
from reverbnet.models.reverberating import FullyConnected


@dataclass(frozen=True, kw_only=True)
class Lattice(FullyConnected):
    """Neurons on a square grid, `spacing` mm apart and numbered row by row.

    A line's latency is its travel time, rounded to ticks, plus 2.

    >>> sorted({Lattice().latency(0, post) for post in range(1, 9)})
    [12, 16, 22, 24, 30]
    """

    rows: int = 3
    columns: int = 3
    spacing: float = 1.0
    velocity: float = 1.0
    dt: float = 0.1
    cell: Any = "intlif"
    window: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep(
            rows=checks.whole("rows", self.rows),
            columns=checks.whole("columns", self.columns),
            spacing=checks.positive("spacing", self.spacing),
        )
        checks.whole("rows × columns", self.size, least=2, most=limits.MAX_NEURONS)
        self._check_latencies("spacing")

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def label(self) -> str:
        return f"{self.rows} × {self.columns} lattice"

    def latency(self, pre: int, post: int) -> int:
        distance = self.spacing * math.dist(divmod(pre, self.columns), divmod(post, self.columns))
        return math.floor(self._travel_ticks(distance) + 0.5 + 1e-9) + 2
