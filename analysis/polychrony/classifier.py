"""Naming a trial's stimulus from the polychronous group that it activates."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from reverbnet.analysis.polychrony.detector import find_groups


class GroupClassifier(ClassifierMixin, TransformerMixin, BaseEstimator):
    """A scikit-learn classifier whose samples are trials. Its parameters are those of `find_groups`.

    It answers with the group whose activity stands the most standard deviations above what the other stimuli evoked
    in training. As a transformer it gives the activities, (trials, classes). `groups_` holds what it found.

    Its defaults suit a simulation. On a recording, spike counts may do far better: `assess_groups` tells.
    """

    realign = False  # for pickles that lack it

    def __init__(
        self, support: float | None = None, bin_size: Any = None, max_shift: Any = None, realign: bool = False
    ) -> None:
        self.support = support
        self.bin_size = bin_size
        self.max_shift = max_shift
        self.realign = realign

    def fit(self, X: Any, y: Any = None) -> Self:
        self.groups_ = find_groups(
            X, y, support=self.support, bin_size=self.bin_size, max_shift=self.max_shift, realign=self.realign
        )
        self.classes_ = self.groups_.labels
        return self

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self.groups_.activity(X)

    def decision_function(self, X: Any) -> np.ndarray:
        """The evidence for each class; with two classes, for the second against the first."""
        evidence = self._evidence(X)
        return evidence[:, 1] - evidence[:, 0] if len(self.classes_) == 2 else evidence

    def predict(self, X: Any) -> np.ndarray:
        best = self._evidence(X).argmax(axis=1)
        return self.classes_[best]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        return np.array([f"group {label}" for label in self.classes_], object)

    def _evidence(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return self.groups_.evidence(self.groups_.activity(X))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags
