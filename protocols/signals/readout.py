"""A linear readout of spike counts, which finds out how much their timing within the trial matters."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import Ridge

BINS = 16
# The width of the windows in which spikes are counted, as a share of the trial, and how many such windows there are.
_WINDOWS = ((np.inf, 1), (0.15, 8), (0.06, 16), (0.03, 16))
_PENALTIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)  # in units of the features' summed variance
_MOST_TO_CHOOSE_ON = 600
_ROWS_AT_ONCE, _NEURONS_AT_ONCE = 32, 32

States = NDArray[np.float32]
Matrix = NDArray[np.float64]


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
        tried = []
        for width, count in _WINDOWS:
            windows = _windows(width, count)
            products = _centred_products(states, some, windows)
            variance = np.trace(products) / len(some) or 1.0
            fits = _left_one_out(products / variance, targets[some])
            tried += [(error, width, windows, penalty, variance, dual) for error, penalty, dual in fits]
        _, width, windows, penalty, variance, dual = min(tried, key=itemgetter(0))
        features = _features(states, windows)
        if len(some) < len(states):  # an iterative solver, whose time and memory grow only as the states do
            ridge = Ridge(penalty * variance, solver="lsqr", tol=1e-5, copy_X=False).fit(features, targets)
            weights, offset = np.reshape(ridge.coef_, (targets.shape[1], -1)).T, ridge.intercept_
        else:
            parts = (block.T @ part for block, part in zip(_blocks(features), _blocks(dual), strict=True))
            weights = np.divide(sum(parts), variance)
            offset = targets.mean(axis=0) - features.mean(axis=0, dtype=float) @ weights
        return cls(width, penalty, windows, np.asarray(weights, float), np.asarray(offset, float))

    def __call__(self, states: States) -> NDArray[np.float64]:
        """(series, outputs). The states are overwritten."""
        return np.vstack([block @ self.weights for block in _blocks(_features(states, self.windows))]) + self.offset


def _centred_products(states: States, rows: NDArray[np.intp], windows: States) -> Matrix:
    """The features of each of these rows times those of each other, without ever holding all the features."""
    products = np.zeros((len(rows), len(rows)))
    for start in range(0, states.shape[1], _NEURONS_AT_ONCE * BINS):
        part = np.ascontiguousarray(states[rows, start : start + _NEURONS_AT_ONCE * BINS])
        features = _features(part, windows).astype(float)
        features -= features.mean(axis=0)
        products += features @ features.T
    return products


def _left_one_out(products: Matrix, targets: Matrix) -> Iterator[tuple[float, float, Matrix]]:
    """For each penalty: the squared error on series that are left out in turn, the penalty, and the dual weights."""
    values, vectors = np.linalg.eigh(products)
    along = vectors.T @ (targets - targets.mean(axis=0))
    for penalty in _PENALTIES:
        dual = vectors @ (along / (values + penalty)[:, None])
        diagonal = vectors**2 @ (1 / (values + penalty)) - 1 / (len(values) * penalty)  # the offset has no penalty
        yield float(np.mean((dual / diagonal[:, None]) ** 2)), penalty, dual


def _blocks(rows: NDArray) -> list[NDArray]:
    return np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))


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
