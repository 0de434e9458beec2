"""The ring of Vidybida 2011, Int. J. Neural Syst. 21(3)."""

import math
from dataclasses import dataclass
from typing import Any

from reverbnet.models import checks, limits
from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import FullyConnected

NETS = 20
_NETS_PER_MILLIMETRE = 35  # gives the radii of the paper's Table 1, to its three decimals
_EXTENDED_WINDOW_IN_RADII = 3.5  # gives its M


@dataclass(frozen=True, kw_only=True)
class Ring(FullyConnected):
    """Neurons spaced evenly on a circle: the paper's `net` (1 to 20), or one of any `radius` in mm.

    A line's latency is its travel time in ticks, rounded down, plus 1. "short" `stimuli` end before the first impulse
    arrives, and "extended" ones last about three times as long; a `window` in ticks overrides both.

    >>> Ring(net=9, stimuli="extended").stimulus_window
    45
    """

    net: int | None = None
    radius: float | None = None
    neurons: int = 5
    stimuli: str = "short"
    velocity: float = 0.1
    dt: float = 0.2
    cell: Any = "binding"

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.net is None) == (self.radius is None):
            raise ValidationError("net", f"expected either a net from 1 to {NETS} or a radius in mm")
        if self.net is None:
            self._keep(radius=checks.positive("radius", self.radius))
        else:
            self._keep(net=checks.whole("net", self.net, most=NETS))
        self._keep(neurons=checks.whole("neurons", self.neurons, least=2, most=limits.MAX_NEURONS))
        checks.one_of("stimuli", self.stimuli, ("short", "extended"))
        self._check_latencies("radius")

    @property
    def size(self) -> int:
        return self.neurons

    @property
    def label(self) -> str:
        ring = f"ring net {self.net}" if self.net else f"ring of radius {self.radius:g} mm"
        return f"{ring}, subsets" if self.subsets else ring if self.window else f"{ring}, {self.stimuli} stimuli"

    @property
    def radius_mm(self) -> float:
        return self.radius or round((self.net or 0) / _NETS_PER_MILLIMETRE, 3)

    @property
    def stimulus_window(self) -> int:
        if self.window:
            return self.window
        if self.stimuli == "short":
            return self.latency(0, 1) - 1
        return round(self._travel_ticks(_EXTENDED_WINDOW_IN_RADII * self.radius_mm))

    def latency(self, pre: int, post: int) -> int:
        apart = min((pre - post) % self.neurons, (post - pre) % self.neurons)
        chord = 2 * self.radius_mm * math.sin(math.pi * apart / self.neurons)
        # A hexagon's side is a whole number of ticks, which the sine misses by a rounding error.
        return math.floor(self._travel_ticks(chord) + 1e-9) + 1
