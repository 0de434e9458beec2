"""What a liquid is set beside: an echo state network, and MiniRocket. Each turns series into features."""

from itertools import combinations

import numpy as np
from reservoirpy.nodes import Reservoir
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

Series = list[np.ndarray]  # each (channels, time)

UNITS = 300
_LEAKS = (0.1, 0.3, 1.0)
_FEATURES, _MOST_DILATIONS = 10_000, 32


def echo_state_accuracy(train: Series, known: np.ndarray, test: Series, asked: np.ndarray, seed: int) -> float:
    """ReservoirPy's network, read from its mean and its last state. Leaving one out picks the leak."""
    scaler = StandardScaler().fit(np.hstack(train).T)

    def features(series: Series, leak: float) -> np.ndarray:
        reservoir, rows = Reservoir(UNITS, lr=leak, sr=0.9, seed=seed), []
        for one in series:
            states = reservoir.run(scaler.transform(one.T))
            rows.append([*states.mean(axis=0), *states[-1]])
            reservoir.reset()
        return np.array(rows)

    readouts = {leak: _readout().fit(features(train, leak), known) for leak in _LEAKS}
    best = max(readouts, key=lambda leak: readouts[leak][-1].best_score_)
    return readouts[best].score(features(test, best), asked)


def minirocket_accuracy(train: Series, known: np.ndarray, test: Series, asked: np.ndarray, seed: int) -> float:
    """After Dempster, Schmidt and Webb (2021): the share of the time for which each fixed filter passes a bias."""
    rng, length = np.random.default_rng(seed), max(one.shape[1] for one in train)
    lengths = np.minimum([one.shape[1] for one in (*train, *test)], length)
    cube = np.array([np.pad(one, [(0, 0), (0, length)], "edge")[:, :length] for one in (*train, *test)], np.float32)
    kernels = list(combinations(range(9), 3))
    each = _FEATURES // len(kernels)
    dilations, shares = np.unique(np.geomspace(1, (length - 1) / 8, _MOST_DILATIONS).astype(int), return_counts=True)
    columns = []
    for number, (dilation, share) in enumerate(zip(dilations, shares, strict=True)):
        padded = np.pad(cube, [(0, 0), (0, 0), (4 * dilation,) * 2])
        taps = [padded[:, :, k * dilation :][:, :, :length] for k in range(9)]
        total = sum(taps)
        for index, kernel in enumerate(kernels):
            channels = rng.permutation(cube.shape[1])[: int(2 ** rng.uniform(0, np.log2(min(cube.shape[1], 9) + 1)))]
            output = (3 * sum(taps[k][:, channels] for k in kernel) - total[:, channels]).sum(axis=1)
            biases = np.quantile(output[rng.integers(len(train))], rng.random(round(share * each / _MOST_DILATIONS)))
            output[np.arange(length) >= lengths[:, None]] = -np.inf
            inside = output[:, 4 * dilation : length - 4 * dilation] if (number + index) % 2 else output
            columns += [np.count_nonzero(inside > np.float32(bias), axis=1) / lengths for bias in biases]
    features = np.transpose(columns)
    return _readout().fit(features[: len(train)], known).score(features[len(train) :], asked)


def _readout() -> object:
    return make_pipeline(StandardScaler(), RidgeClassifierCV(np.geomspace(1e-3, 1e4, 15)))
