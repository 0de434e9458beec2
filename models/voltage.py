"""The integer LIF's voltage, as a pair of integers (Vidybida and Shchur 2017, section 2.1.1).

With α = exp(−dt/τ) and 0 ≤ i < N, the pair (n, i) stands for

    V(n, i) = α^n · V0 · (α + (1 − α) · i / N),

so a tick of decay is n + 1, without rounding. Every backend performs the floating-point operations below in this
order, none of them fused, and so reaches the same pair on any machine.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

SUBLEVELS = 2_000_000_000  # N
_TIME_CONSTANTS_TO_REST = 28  # e^−28 is under a trillionth of the threshold
_WEIGHT_GRAIN = 2.0**-40  # mV


def exact_weights(weights: ArrayLike) -> NDArray[np.float64]:
    """Weights rounded up by under 10^−12 mV, to a grid on which their sum does not depend on the order of arrival."""
    return np.ceil(np.asarray(weights, dtype=np.float64) / _WEIGHT_GRAIN) * _WEIGHT_GRAIN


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
        return (1.0 - self.alpha) / SUBLEVELS

    @property
    def rest(self) -> int:
        return math.ceil(_TIME_CONSTANTS_TO_REST * self.tau_m / self.dt)

    @property
    def powers(self) -> list[float]:
        """α, α², α⁴, …: one for each bit of n. Their products replace `exp` and `log`, which vary by library."""
        powers = [self.alpha]
        while len(powers) < self.rest.bit_length():
            powers.append(powers[-1] * powers[-1])
        return powers

    def decode(self, n: ArrayLike, i: ArrayLike) -> NDArray[np.float64]:
        n = np.asarray(n)
        level = np.full(n.shape, float(self.v_thresh))
        for bit, power in reversed(list(enumerate(self.powers))):
            level = np.where(n >> bit & 1, level * power, level)
        return np.where(n < self.rest, level * (self.alpha + self.step * np.asarray(i)), 0.0)

    def encode(self, voltage: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The pair at or just below a voltage under the threshold."""
        voltage = np.asarray(voltage, dtype=np.float64)
        n = np.zeros(voltage.shape, dtype=np.int64)
        level = np.full(voltage.shape, float(self.v_thresh))
        for bit, power in reversed(list(enumerate(self.powers))):
            above = level * power > voltage
            level = np.where(above, level * power, level)
            n += above.astype(np.int64) << bit
        i = np.clip(np.floor((voltage / level - self.alpha) / self.step), 0, SUBLEVELS - 1).astype(np.int64)
        return np.minimum(n, self.rest), np.where(n < self.rest, i, 0)
