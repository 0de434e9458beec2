"""An encoder, a liquid and a readout in one: a classifier and a regressor of series."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import config_context
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from reverbnet.models.errors import ValidationError
from reverbnet.protocols.signals.readout import BINS, Readout
from reverbnet.protocols.signals.series import listed
from reverbnet.protocols.signals.transformer import LiquidEstimator, SignalTransformer


class _LiquidModel(LiquidEstimator):
    def __init__(
        self,
        liquid: Any = "hh",
        *,
        encoder: Any = "auto",
        step: float | None = None,
        gain: float | None = None,
        backend: str = "nest",
        seed: int = 0,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool = False,
    ) -> None:
        self.liquid = liquid
        self.encoder = encoder
        self.step = step
        self.gain = gain
        self.backend = backend
        self.seed = seed
        self.workers = workers
        self.scheduler = scheduler
        self.progress = progress

    @property
    def n_features_in_(self) -> int:
        return int(self.transformer_.n_features_in_)

    @property
    def feature_names_in_(self) -> NDArray[np.object_]:
        return np.asarray(self.transformer_.feature_names_in_)

    def _count(self, X: Any, y: Any) -> int:
        if y is None:
            raise ValidationError("y", f"{type(self).__name__} requires y to be passed, but the target y is None")
        count = len(listed(X))
        if len(np.atleast_1d(np.asarray(y))) != count:
            raise ValidationError("y", f"expected one for each of {count:,} series, got shape {np.shape(y)}")
        if count < 2:
            raise ValidationError("X", f"expected at least two series to learn from, got {count} sample")
        return count

    def _train(self, X: Any, targets: NDArray[np.float64]) -> None:
        transformer = SignalTransformer(bins=BINS, **self.get_params(deep=False))
        with config_context(transform_output="default"):
            self.readout_ = Readout.trained(transformer.fit_transform(X), targets, int(self.seed))
        self.transformer_ = transformer

    def _outputs(self, X: Any) -> NDArray[np.float64]:
        check_is_fitted(self)
        self.transformer_.set_params(workers=self.workers, scheduler=self.scheduler, progress=self.progress)
        with config_context(transform_output="default"):
            return self.readout_(self.transformer_.transform(X))


class LiquidClassifier(ClassifierMixin, _LiquidModel):
    """Tells classes of series apart by a linear readout of a liquid's spikes.

    It takes the data and the parameters of `SignalTransformer`. With `liquid=None` it is its own control: the same
    encoder, and a readout chosen in the same way.

    >>> waves = np.sin(np.arange(30) * [[0.2], [0.25], [0.8], [0.9], [0.22], [0.85]])
    >>> LiquidClassifier().fit(waves[:4], ["slow", "slow", "fast", "fast"]).predict(waves[4:]).tolist()
    ['slow', 'fast']
    """

    def fit(self, X: Any, y: ArrayLike) -> Self:
        self._count(X, y)
        labels = check_array(column_or_1d(y, warn=True), ensure_2d=False, dtype=None, input_name="y")
        check_classification_targets(labels)
        classes, class_of = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise ValidationError("y", "expected at least two classes to tell apart, got one class")
        self._train(X, 2 * np.eye(len(classes))[class_of] - 1)
        self.classes_ = classes
        return self

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """The readout's answer for each class, near 1 for yes and −1 for no. Of two classes, that for the second."""
        outputs = self._outputs(X)
        return outputs[:, 1] if len(self.classes_) == 2 else outputs

    def predict(self, X: Any) -> NDArray[Any]:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]


class LiquidRegressor(RegressorMixin, _LiquidModel):
    """Predicts one number, or several, for each series. It is `LiquidClassifier` in all else.

    For a number at every step of one long signal, see `LiquidStream`.
    """

    def fit(self, X: Any, y: ArrayLike) -> Self:
        count = self._count(X, y)
        targets = check_array(y, ensure_2d=False, dtype=np.float64, input_name="y")
        self.mean_, spread = targets.mean(axis=0), targets.std(axis=0)
        self.scale_ = np.where(spread > 0, spread, 1)
        self._train(X, ((targets - self.mean_) / self.scale_).reshape(count, -1))
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        return np.asarray(self._outputs(X).reshape(-1, *np.shape(self.mean_)) * self.scale_ + self.mean_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
