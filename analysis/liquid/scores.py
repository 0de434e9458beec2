"""How well readouts recognise held-out images, from the readout layer's spikes and from the bare pixels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import confusion_matrix
from threadpoolctl import threadpool_limits

from reverbnet.analysis.liquid.rprop import RpropReadout
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.image_set import KINDS
from reverbnet.protocols.liquid.result import LiquidResult, liquid_result

MAIN_READOUT = "rprop+decay"
_DECAY_EXPONENT = 2.0  # the paper's 40 is no decay at all, and its network learns the training images by heart
_ACTIVITY_LEVELS, _TRIALS_OF_A_LEVEL = 8, 100


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadoutScores:
    """`table` has a row for each source, readout and training set, with the accuracy on all held-out images and on
    each kind. The other fields are of one row: Rprop with weight decay, on the spikes, with all training images.
    `chance` is the best score of a blind guess, and `shuffled_label_chance` what to expect of the control.
    """

    table: list[dict[str, Any]]
    accuracy: float
    shuffled_label_accuracy: float
    chance: float
    classes: tuple[str, ...]
    trials: NDArray[np.intp]  # the held-out ones
    shown: NDArray[np.int64]
    predicted: NDArray[np.int64]
    redrawn: NDArray[np.float64]
    shuffled_label_chance: float = math.nan

    @property
    def confusion(self) -> NDArray[np.int64]:
        """Counts, with a row for each class shown and a column for each class recognised."""
        return confusion_matrix(self.shown, self.predicted, labels=range(len(self.classes)))


def score_readouts(result: LiquidResult, *, shuffles: int = 5) -> ReadoutScores:
    """Score the paper's Rprop network, the same with weight decay, and two linear readouts on the held-out images.

    Each learns from all training images and, if there are clean patterns, from those alone as in the paper. The
    control is the mean over `shuffles` trainings on permuted labels. A silent readout layer raises a ValidationError.
    """
    images, shuffles = liquid_result(result).images.require_test(), checks.whole("shuffles", shuffles)
    if silence := why_silent(result):
        raise ValidationError("result", f"{silence}, so there is nothing to score")
    rng = np.random.default_rng([result.seed, 4])
    papers = RpropReadout(images.patterns, random_state=int(rng.integers(2**32)))
    readouts = {
        "rprop": papers,
        MAIN_READOUT: clone(papers).set_params(decay_exponent=_DECAY_EXPONENT),
        "ridge": RidgeClassifier(),
        "logistic": LogisticRegression(max_iter=2000),
    }
    sources = {"spikes": result.states(), "pixels": images.pixels.reshape(len(images), -1)}
    trainings = {"all": images.is_training, "clean": images.kinds == "clean"}
    test, shown = images.is_test, images.labels[images.is_test]

    with threadpool_limits(1):  # so that the scores do not depend on the number of cores
        fitted = {
            (source, name, training): clone(readout).fit(features[chosen], images.labels[chosen])
            for training, chosen in trainings.items()
            if chosen.any()
            for source, features in sources.items()
            for name, readout in readouts.items()
        }
    table = [
        {"source": source, "readout": name, "training": training}
        | _accuracies(readout.predict(sources[source][test]) == shown, images.kinds[test])
        for (source, name, training), readout in fitted.items()
    ]
    rprop, states, train = fitted["spikes", MAIN_READOUT, "all"], sources["spikes"], images.is_training
    controls = [clone(rprop).fit(states[train], rng.permutation(images.labels[train])) for _ in range(shuffles)]
    guesses = np.array([control.predict(states[test]) for control in controls])
    return ReadoutScores(
        table=table,
        accuracy=float(rprop.score(states[test], shown)),
        shuffled_label_accuracy=float(np.mean(guesses == shown)),
        shuffled_label_chance=chance_of(guesses, shown, states[test].sum(axis=1)),
        chance=float(np.bincount(shown).max() / shown.size),
        classes=images.classes,
        trials=np.flatnonzero(test),
        shown=shown,
        predicted=rprop.predict(states[test]),
        redrawn=rprop.redraw(states[test]),
    )


def chance_of(guesses: NDArray[np.int64], shown: NDArray[np.int64], activity: NDArray[Any]) -> float:
    """What `guesses`, (readouts, trials), score if they are dealt out anew among trials of like activity.

    A readout that has learnt nothing draws nearly the mean picture. The fewer the spikes, the more often is a thin
    pattern the nearest to its drawing; and thin patterns evoke fewer spikes.
    """
    count = np.clip(len(shown) // _TRIALS_OF_A_LEVEL, 1, _ACTIVITY_LEVELS)
    # Trials of equal activity stay together: parting them by their order would part them by class.
    levels = np.searchsorted(np.quantile(activity, np.arange(1, count) / count), activity)
    hits = 0.0
    for level in (levels == number for number in np.unique(levels)):
        shares = np.bincount(shown[level], minlength=guesses.max() + 1) / level.sum()
        hits += shares[guesses[:, level]].sum()
    return float(hits / guesses.size)


def why_silent(result: LiquidResult) -> str | None:
    """None if the readout layer fired both in training and in testing; else where the activity ended."""
    for layer in ("retina", "liquid"):
        if not result.spike_counts(layer).any() and not result.spike_counts().any():
            return f"the readout layer is silent, and so is the {layer}"
    fired = result.spike_counts() > 0
    if not fired.any():
        return "the readout layer is silent, although the liquid fires"
    for use, chosen in (("training", result.images.is_training), ("held-out", result.images.is_test)):
        if not fired[chosen].any():
            return f"the readout layer is silent for every {use} image"
    return None


def _accuracies(correct: NDArray[np.bool_], kinds: NDArray[np.str_]) -> dict[str, Any]:
    by_kind = {kind: float(correct[kinds == kind].mean()) for kind in KINDS if kind in kinds}
    return {"accuracy": float(correct.mean()), "by_kind": by_kind}
