import pickle

import joblib
import neo
import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from reverbnet.models import DelayLiquid
from reverbnet.protocols import (
    ChangeEncoder,
    LevelEncoder,
    LiquidClassifier,
    LiquidRegressor,
    RateEncoder,
    SignalTransformer,
)
from reverbnet.protocols.signals import readout

from support.signals import SMALL, orders, ramps


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [
        LevelEncoder(),
        ChangeEncoder(),
        RateEncoder(),
        LiquidClassifier(None),
        LiquidRegressor(None),
        SignalTransformer(DelayLiquid(neurons=16, longest_delay=2.0), step=4.0, gain=2.0, workers=1),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_scikit_learns_checks_pass(estimator):
    check_estimator(estimator)


def test_the_liquid_finds_an_order_that_counts_alone_hide():
    (train, known), (test, asked) = orders(16), orders(20, seed=1)
    liquid = DelayLiquid(neurons=64, longest_delay=30.0)
    assert LiquidClassifier(liquid, workers=1).fit(train, known).score(test, asked) >= 0.95
    assert LiquidClassifier(None).fit(train, known).score(test, asked) <= 0.8


def test_the_regressor_predicts_a_frequency():
    rng = np.random.default_rng(0)
    frequency = rng.uniform(0.2, 1.0, 30)
    waves = np.sin(frequency[:, None] * np.arange(24) + rng.uniform(0, 6, (30, 1)))
    fitted = LiquidRegressor(SMALL, workers=1).fit(waves[:20], frequency[:20])
    assert fitted.score(waves[20:], frequency[20:]) > 0.6


def test_spike_trains_are_classified_by_their_timing():
    rng = np.random.default_rng(0)
    templates = rng.uniform(5, 75, (2, 6, 3))
    trials = [
        [neo.SpikeTrain(np.sort(times + rng.normal(0, 1, 3)), units="ms", t_stop=80) for times in templates[k % 2]]
        for k in range(16)
    ]
    assert LiquidClassifier(SMALL, workers=1).fit(trials[:8], [3, 7] * 4).predict(trials[8:]).tolist() == [3, 7] * 4


def test_a_search_on_threads_reaches_the_liquid_and_its_winner_pickles():
    series, labels = ramps(12, length=16)
    table = pd.DataFrame(series).add_prefix("t")
    search = GridSearchCV(LiquidClassifier(SMALL, step=3, gain=1), {"liquid__neurons": [24, 40]}, cv=2, n_jobs=2)
    with joblib.parallel_config("threading"), config_context(transform_output="pandas"):
        best = search.fit(table, labels).best_estimator_
    assert search.best_score_ > 0.8
    assert best.transformer_.neurons_ == clone(best).liquid.neurons == search.best_params_["liquid__neurons"]
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(best)).decision_function(table), best.decision_function(table)
    )


def test_the_readout_is_the_ridge_that_scikit_learn_chooses():
    rng = np.random.default_rng(0)
    states = rng.poisson(2, (40, 40 * readout.BINS)).astype(np.float32)
    targets = states.reshape(40, 2, -1).sum(axis=2) + rng.normal(0, 5, (40, 2))
    ours = readout.Readout.trained(states.copy(), targets, 0)
    features = np.sqrt(states.reshape(-1, readout.BINS) @ ours.windows).reshape(40, -1).astype(float)
    theirs = RidgeCV(np.array(readout._PENALTIES) * features.var(axis=0).sum()).fit(features, targets)
    assert ours.width == np.inf
    np.testing.assert_allclose(ours(states.copy()), theirs.predict(features), rtol=1e-5)


def test_a_large_set_gets_the_same_readout_by_iteration(monkeypatch):
    rng = np.random.default_rng(0)
    states, targets = rng.poisson(2, (300, 3 * readout.BINS)).astype(np.float32), rng.normal(size=(300, 2))
    targets += states[:, :2]
    monkeypatch.setattr(readout, "_MOST_TO_CHOOSE_ON", 299)
    iterated = readout.Readout.trained(states.copy(), targets, 0)
    monkeypatch.undo()
    exact = readout.Readout.trained(states.copy(), targets, 0)
    np.testing.assert_allclose(iterated(states.copy()), exact(states.copy()), atol=0.02)
