"""The integer LIF's voltage, as a pair of integers (Vidybida and Shchur 2017, section 2.1.1).

With α = exp(−dt/τ) and 0 ≤ i < N, the pair (n, i) stands for

    V(n, i) = α^n · V0 · (α + (1 − α) · i / N),

so a tick of decay is n + 1, without rounding. Every backend performs the floating-point operations below in this
order, none of them fused, and so reaches the same pair on any machine.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.models.integer.symbols import clip, floor, minimum, where

SUBLEVELS = 2_000_000_000  # N
_TIME_CONSTANTS_TO_REST = 28  # e^−28 is under a trillionth of the threshold
_WEIGHT_GRAIN = 2.0**-40  # mV


def exact_weights(weights: ArrayLike) -> NDArray[np.float64]:
    """Weights rounded up by under 10^−12 mV, to a grid on which their sum does not depend on the order of arrival."""
    return np.ceil(np.asarray(weights, dtype=np.float64) / _WEIGHT_GRAIN) * _WEIGHT_GRAIN


class Ladder:
    """The code itself, on arrays or on the symbols of a cell's rules. More `bits` than `rest` has change nothing."""

    def __init__(self, v_thresh: Any, alpha: Any, rest: Any, bits: int) -> None:
        self._v_thresh, self._alpha, self._rest = v_thresh, alpha, rest
        self.step = (1.0 - alpha) / SUBLEVELS
        # α, α², α⁴, …: one for each bit of n. Their products replace `exp` and `log`, which vary by library.
        self.powers = [alpha]
        while len(self.powers) < bits:
            self.powers.append(self.powers[-1] * self.powers[-1])

    def decode(self, n: Any, i: Any) -> Any:
        level = self._v_thresh
        for bit, power in reversed(list(enumerate(self.powers))):
            level = where(n & 1 << bit, level * power, level)
        return where(n < self._rest, level * (self._alpha + self.step * i), 0.0)

    def encode(self, voltage: Any) -> tuple[Any, Any]:
        n, level = 0, self._v_thresh
        for bit, power in reversed(list(enumerate(self.powers))):
            above = level * power > voltage
            n, level = n + where(above, 1 << bit, 0), where(above, level * power, level)
        i = floor(clip((voltage / level - self._alpha) / self.step, 0, SUBLEVELS - 1))
        return minimum(n, self._rest), where(n < self._rest, i, 0)


@dataclass(frozen=True)
class VoltageCode:
    """Converts between mV and (n, i) for one cell. Rest is (`rest`, 0), and a decaying voltage ends there."""

    v_thresh: float
    tau_m: float
    dt: float

    @property
    def alpha(self) -> float:
        return math.exp(-self.dt / self.tau_m)

    @property
    def step(self) -> float:
        return float(self._ladder.step)

    @property
    def rest(self) -> int:
        return math.ceil(_TIME_CONSTANTS_TO_REST * self.tau_m / self.dt)

    @property
    def powers(self) -> list[float]:
        return self._ladder.powers

    def decode(self, n: ArrayLike, i: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(self._ladder.decode(np.asarray(n), np.asarray(i)))

    def encode(self, voltage: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The pair at or just below a voltage under the threshold."""
        n, i = self._ladder.encode(np.asarray(voltage, dtype=np.float64))
        return n, i

    @property
    def _ladder(self) -> Ladder:
        return Ladder(float(self.v_thresh), self.alpha, self.rest, self.rest.bit_length())
