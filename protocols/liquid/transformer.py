"""The liquid as a scikit-learn transformer: images in, spike counts out."""

import threading
from collections import OrderedDict
from dataclasses import fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.cell import FourCompartmentHH
from reverbnet.models.liquid.images import as_pixels, full_brightness
from reverbnet.models.liquid.network import Liquid
from reverbnet.protocols.liquid.repeats import repeats
from reverbnet.protocols.liquid.result import LAYERS, Spikes, state
from reverbnet.protocols.liquid.run import checked
from reverbnet.protocols.liquid.trials import Chunks
from reverbnet.protocols.running.chunks import run_chunks

_BYTES_REMEMBERED = 200_000_000
_BYTES_TO_HOLD_A_TRIAL = 1000


class LiquidTransformer(TransformerMixin, BaseEstimator):
    """Shows each image to a liquid, and counts the spikes of each neuron of `layer` in `bins` parts of the trial.

    `X` is (images, pixels) or (images, rows, columns). Fitting learns only which value is a fully lit pixel: 1, or the
    brightest one if that is more. A search reaches the model's parameters as `model__columns` and the cell's as
    `model__cell__tau_syn_E`. Recent trials are remembered, so cross-validation simulates an image once.

    >>> LiquidTransformer(bins=2).fit_transform(Liquid().patterns()).shape
    (9, 200)
    """

    def __init__(
        self,
        model: Liquid | None = None,
        *,
        layer: str = "readout",
        bins: int = 1,
        backend: str = "nest",
        seed: int = 0,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool = False,
    ) -> None:
        self.model = model
        self.layer = layer
        self.bins = bins
        self.backend = backend
        self.seed = seed
        self.workers = workers
        self.scheduler = scheduler
        self.progress = progress

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        self.model_, _ = checked(self.model, self.backend, self.seed, self.workers, self.scheduler)
        checks.one_of("layer", self.layer, LAYERS)
        checks.whole("bins", self.bins, most=self.model_.ticks)
        self.full_brightness_ = full_brightness(as_pixels(X, self.model_.image_shape, "X"))
        self.n_features_in_ = self.model_.sizes["retina"]
        for name in ("columns_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if hasattr(X, "columns"):
            self.columns_ = list(X.columns)
            if all(isinstance(name, str) for name in self.columns_):
                self.feature_names_in_ = np.array(self.columns_, dtype=object)
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        return self._states(X)

    def _states(self, X: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        images = np.minimum(as_pixels(X, self.model_.image_shape, "X") / self.full_brightness_, 1)
        if hasattr(X, "columns") and hasattr(self, "columns_") and list(X.columns) != self.columns_:
            place = next(k for k, pair in enumerate(zip(X.columns, self.columns_, strict=False)) if pair[0] != pair[1])
            got = f"column {place + 1} is {X.columns[place]!r}, and was {self.columns_[place]!r}"
            raise ValidationError("X", f"expected the columns that it was fitted on, in the same order; {got}")
        neurons = self.model_.sizes[self.layer]
        trials = self._trials(images)
        return np.array([state(trial[self.layer], neurons, self.model_.ticks, int(self.bins)) for trial in trials])

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None) -> NDArray[np.float64]:
        """Fit, and give the states to train on; if the layer never fires there are none, and that is an error."""
        states = self.fit(X)._states(X)
        if not states.any():
            raise ValidationError(
                "model",
                f"the {self.layer} layer was silent for every image; raise the weights or the images' brightness",
            )
        return states

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        check_is_fitted(self)
        places = np.ndindex(self.model_.sizes[self.layer], int(self.bins))
        return np.array([f"{self.layer}{neuron}_bin{part}" for neuron, part in places], dtype=object)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        parameters = super().get_params(deep=False)
        if deep and isinstance(model := self.model or Liquid(), Liquid):
            cell = {**FourCompartmentHH.default_parameters, **model.cell}
            parameters |= {f"model__{field.name}": getattr(model, field.name) for field in fields(model)}
            parameters |= {f"model__cell__{name}": value for name, value in cell.items()}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        # A model is frozen, so where scikit-learn would change it, it is replaced.
        cell, changes = _take(parameters, "model__cell__"), _take(parameters, "model__")
        super().set_params(**parameters)
        if cell or changes:
            model = self.model or Liquid()
            for name in changes:
                checks.one_of("model parameter", name, [field.name for field in fields(model)])
            model = replace(model, **changes)
            self.model = replace(model, cell={**model.cell, **cell})
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.input_tags.three_d_array = tags.input_tags.sparse = True
        return tags

    def _trials(self, images: NDArray[np.float64]) -> list[dict[str, Spikes]]:
        # What a subclass builds may depend on more than its fields, so the memory goes by what it does build.
        model, seed = self.model_, int(self.seed)
        built, is_noisy = Chunks(model, np.ones((1, *model.image_shape)), self.backend, seed).survey()
        is_plain = type(model) is Liquid and model.input_train == "regular" and not is_noisy
        before = np.zeros(len(images), np.int64) if is_plain else repeats(images)
        keys = [
            (model, built, self.backend, seed, *trial)
            for trial in zip(before, map(np.ndarray.tobytes, images), strict=True)
        ]
        known = {key: trial for key in keys if (trial := _MEMORY.recall(key))}
        new = {key: index for index, key in enumerate(keys) if key not in known}
        chunks = Chunks(model, images[list(new.values())], self.backend, seed, before[list(new.values())])
        waiting = iter(new)
        for trials in run_chunks(
            chunks,
            range(len(chunks)),
            workers=self.workers,
            scheduler=self.scheduler,
            progress=self.progress,
            label="Trials",
        ):
            for *spikes, key in zip(*trials.values(), waiting, strict=False):
                known[key] = dict(zip(trials, spikes, strict=True))
                _MEMORY.keep(key, known[key])
        return [known[key] for key in keys]


def _take(parameters: dict[str, Any], prefix: str) -> dict[str, Any]:
    return {name.removeprefix(prefix): parameters.pop(name) for name in list(parameters) if name.startswith(prefix)}


class _Memory:
    """The latest trials. It belongs to no transformer, because scikit-learn makes a new one for every fold."""

    def __init__(self) -> None:
        self._trials: OrderedDict[tuple, tuple[dict[str, Spikes], int]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def recall(self, key: tuple) -> dict[str, Spikes] | None:
        return self._trials.get(key, (None, 0))[0]

    def keep(self, key: tuple, trial: dict[str, Spikes]) -> None:
        size = _BYTES_TO_HOLD_A_TRIAL + len(key[-1]) + sum(spikes.nbytes for spikes in trial.values())
        with self._lock:
            self._bytes += size * (key not in self._trials)
            self._trials[key] = trial, size
            while self._bytes > _BYTES_REMEMBERED:
                self._bytes -= self._trials.popitem(last=False)[1][1]


_MEMORY = _Memory()
