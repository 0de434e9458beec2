"""A linear readout of spike counts, which finds out how much their timing within the trial matters."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import Ridge, RidgeCV

BINS = 16
# The width of the windows in which spikes are counted, as a share of the trial, and how many such windows there are.
_WINDOWS = ((np.inf, 1), (0.15, 8), (0.06, 16), (0.03, 16))
_PENALTIES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100])  # in units of the features' summed variance
_MOST_TO_CHOOSE_ON = 600
_ROWS_AT_ONCE = 256

States = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Readout:
    """Ridge regression on the square roots of counts in Gaussian windows. Leaving one out picks width and penalty."""

    width: float
    penalty: float
    windows: States
    weights: NDArray[np.float64]
    offset: NDArray[np.float64]

    @classmethod
    def trained(cls, states: States, targets: NDArray[np.float64], seed: int) -> Self:
        """From (series, neurons × BINS) counts, which are overwritten, and (series, outputs) targets."""
        some = np.sort(np.random.default_rng([seed, 13]).permutation(len(states))[:_MOST_TO_CHOOSE_ON])
        best: Any = None
        for width, count in _WINDOWS:
            windows = _windows(width, count)
            features = _features(states[some], windows).astype(float)
            variance = features.var(axis=0).sum() or 1.0
            ridge = RidgeCV(_PENALTIES * variance).fit(features, targets[some])
            if best is None or ridge.best_score_ > best[0].best_score_:
                best = ridge, width, windows, ridge.alpha_ / variance
        ridge, width, windows, penalty = best
        if len(some) < len(states):  # an iterative solver, whose time and memory grow only as the states do
            ridge = Ridge(ridge.alpha_, solver="lsqr", tol=1e-5, copy_X=False)
            ridge.fit(_features(states, windows), targets)
        weights = np.reshape(ridge.coef_, (targets.shape[1], -1)).T.astype(float)
        return cls(width, float(penalty), windows, weights, np.asarray(ridge.intercept_, float))

    def __call__(self, states: States) -> NDArray[np.float64]:
        """(series, outputs). The states are overwritten."""
        features = _features(states, self.windows)
        blocks = np.split(features, range(_ROWS_AT_ONCE, len(features), _ROWS_AT_ONCE))
        return np.vstack([block @ self.weights for block in blocks]) + self.offset


def _windows(width: float, count: int) -> States:
    bins, centres = (np.arange(BINS) + 0.5) / BINS, (np.arange(count) + 0.5) / count
    weights = np.exp(-0.5 * ((bins[:, None] - centres) / width) ** 2)
    return np.where(weights > 1e-6, weights, 0).astype(np.float32)


def _features(states: States, windows: States) -> States:
    """Written over the states, so that a large set needs no second copy."""
    width = states.shape[1] // BINS * windows.shape[1]
    features = states.reshape(-1)[: len(states) * width].reshape(len(states), width)
    for start in range(0, len(states), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        # In double precision, or a series' answer would depend on its place among the others.
        features[rows] = np.sqrt(states[rows].reshape(-1, BINS) @ windows.astype(float)).reshape(-1, width)
    return features
