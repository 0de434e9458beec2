"""The paper's readout: a small perceptron, trained by Rprop to redraw the pattern that was shown."""

import itertools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from scipy.special import logit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import threadpool_limits

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

Matrix = NDArray[np.floating]

_GROWTH, _SHRINKAGE, _SMALLEST_STEP = 1.2, 0.5, 1e-6


class RpropReadout(ClassifierMixin, BaseEstimator):
    """Logistic layers that redraw a class's pattern from a state; the class is that of the nearest pattern.

    `patterns` gives each class's picture, from 0 to 1: by label, or as an array in the order of the sorted labels.
    Without it there is one output for each class. Training minimises the summed squared error plus
    10^−`decay_exponent` times the summed squared weights, by Rprop (Riedmiller and Braun 1993). The defaults are the
    paper's: with 100 inputs and 10 × 10 patterns, the network is 100-12-12-100.

    >>> readout = RpropReadout({"left": [1, 0], "right": [0, 1]}).fit([[3, 0, 1], [0, 2, 1]], ["left", "right"])
    >>> readout.predict([[2, 0, 1]]).tolist(), readout.redraw([[2, 0, 1]]).round().tolist()
    (['left'], [[1.0, 0.0]])
    """

    def __init__(
        self,
        patterns: Mapping[Any, ArrayLike] | ArrayLike | None = None,
        *,
        hidden: tuple[int, ...] = (12, 12),
        epochs: int = 400,
        first_step: float = 0.1,
        largest_step: float = 30.0,
        decay_exponent: float = 40.0,
        random_state: Any = 0,
    ) -> None:
        self.patterns = patterns
        self.hidden = hidden
        self.epochs = epochs
        self.first_step = first_step
        self.largest_step = largest_step
        self.decay_exponent = decay_exponent
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from states `X`, (trials, features), and their labels."""
        states, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, class_of = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValidationError("y", "expected at least two classes to tell apart, got one class")
        self.patterns_ = self._pattern_of_each_class()
        self.mean_ = states.mean(axis=0)
        # States of length 1 keep Rprop's first steps, which move every weight alike, from saturating the units.
        self.scale_ = float(np.sqrt(states.var(axis=0).sum())) or 1.0

        targets = self.patterns_.reshape(len(self.classes_), -1)[class_of]
        self.weights_ = self._first_weights(states.shape[1], targets)
        with threadpool_limits(1):  # on such small matrices threads only wait, and on a busy machine for very long
            self._train((states - self.mean_) / self.scale_, targets)
        return self

    def redraw(self, X: ArrayLike) -> Matrix:
        """The network's picture for each state, in the shape of the patterns."""
        check_is_fitted(self)
        states = validate_data(self, X, reset=False, dtype=np.float64)
        drawn = _activities(self.weights_, (states - self.mean_) / self.scale_)[-1]
        return drawn.reshape(len(states), *self.patterns_.shape[1:])

    def decision_function(self, X: ArrayLike) -> Matrix:
        """Minus the squared distance from the picture to each class's pattern. Of two classes, the second's lead."""
        drawn = self.redraw(X)
        scores = -cdist(drawn.reshape(len(drawn), -1), self.patterns_.reshape(len(self.classes_), -1), "sqeuclidean")
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]

    def _pattern_of_each_class(self) -> Matrix:
        if self.patterns is None:
            return np.eye(len(self.classes_))
        given: Any = self.patterns
        if isinstance(given, Mapping):
            if missing := [label for label in self.classes_.tolist() if label not in given]:
                raise ValidationError("patterns", f"there is none for the label {missing[0]!r}")
            given = [given[label] for label in self.classes_.tolist()]
        try:
            patterns = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise ValidationError("patterns", "expected pictures of numbers, all of one shape") from None
        if patterns.ndim < 2 or len(patterns) != len(self.classes_):
            expected = f"a picture for each of {len(self.classes_)} classes"
            raise ValidationError("patterns", f"expected {expected}, got an array of shape {patterns.shape}")
        if not ((patterns >= 0) & (patterns <= 1)).all():
            raise ValidationError("patterns", "expected every pixel to be a number from 0 to 1")
        return patterns

    def _first_weights(self, inputs: int, targets: Matrix) -> list[Matrix]:
        """Small random weights. A layer's last row holds its biases, set so that it starts by drawing the mean."""
        sizes = [inputs, *(checks.whole("hidden", size) for size in np.ravel(self.hidden)), targets.shape[1]]
        rng = check_random_state(self.random_state)
        weights = [rng.uniform(-1, 1, (n + 1, m)) / np.sqrt(n) for n, m in itertools.pairwise(sizes)]
        weights[-1][-1] = logit(targets.mean(axis=0).clip(0.01, 0.99))
        for layer in weights[1:]:
            layer[-1] -= layer[:-1].sum(axis=0) / 2  # a logistic unit rests at a half
        return weights

    def _train(self, inputs: Matrix, targets: Matrix) -> None:
        largest = checks.positive("largest_step", self.largest_step)
        decay = 10.0 ** -checks.non_negative("decay_exponent", self.decay_exponent)
        steps = [np.full_like(layer, checks.positive("first_step", self.first_step)) for layer in self.weights_]
        directions = [np.zeros_like(layer) for layer in self.weights_]
        inputs, targets = inputs.astype(np.float32), targets.astype(np.float32)  # only a gradient's sign is used
        self.loss_curve_ = []
        for _ in range(checks.whole("epochs", self.epochs)):
            loss, gradients = squared_error([layer.astype(np.float32) for layer in self.weights_], inputs, targets)
            self.loss_curve_.append(loss)
            for layer, gradient, step, direction in zip(self.weights_, gradients, steps, directions, strict=True):
                sign = np.sign(gradient + 2 * decay * layer)
                agreement = sign * direction
                step *= np.where(agreement > 0, _GROWTH, np.where(agreement < 0, _SHRINKAGE, 1))
                step.clip(_SMALLEST_STEP, largest, out=step)
                direction[:] = np.where(agreement < 0, 0, sign)  # a weight that overshot waits for one epoch
                layer -= direction * step


def squared_error(weights: list[Matrix], inputs: Matrix, targets: Matrix) -> tuple[float, list[Matrix]]:
    """The summed squared error, and its gradient for each layer."""
    activities = _activities(weights, inputs)
    error = activities[-1] - targets
    loss = float(np.vdot(error, error))
    gradients = []
    for depth in reversed(range(len(weights))):
        error *= activities[depth + 1]
        error *= 1 - activities[depth + 1]
        gradients.append(2 * np.vstack([activities[depth].T @ error, error.sum(axis=0)]))
        if depth:
            error = error @ weights[depth][:-1].T
    return loss, gradients[::-1]


def _activities(weights: list[Matrix], inputs: Matrix) -> list[Matrix]:
    activities = [inputs]
    for layer in weights:
        # The logistic function by way of tanh, which neither overflows nor leaves slow subnormal numbers.
        activity = activities[-1] @ (layer[:-1] / 2)
        activity += layer[-1] / 2
        np.tanh(activity, out=activity)
        activity += 1
        activity /= 2
        activities.append(activity)
    return activities
