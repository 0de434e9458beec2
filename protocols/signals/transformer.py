"""Any liquid as a scikit-learn transformer: series in, spike counts out."""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from reverbnet.models import checks, trains
from reverbnet.models.liquid.circuitry import DT
from reverbnet.protocols.liquid.repeats import repeats
from reverbnet.protocols.running.chunks import check_resources, free_past_networks, run_chunks
from reverbnet.protocols.signals import tuning
from reverbnet.protocols.signals.driving import Driven, mean_rate
from reverbnet.protocols.signals.series import Form, contents, read_like_training
from reverbnet.protocols.signals.spiking import Spiking

_TAIL_SHARE, _LEAST_TAIL = 0.08, 50  # of a typical trial, and in ticks


class LiquidEstimator(BaseEstimator):
    """Lets a search reach a liquid's own parameters, as in `liquid__neurons`."""

    liquid: Any
    form_: Form

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        parameters = super().get_params(deep)
        model = tuning.LIQUIDS.get(self.liquid) if isinstance(self.liquid, str) else self.liquid
        if deep and is_dataclass(model) and not isinstance(model, type):
            parameters |= {f"liquid__{field.name}": getattr(model, field.name) for field in fields(model)}
        return parameters

    def set_params(self, **parameters: Any) -> Self:
        # A model is frozen, so where scikit-learn would change it, it is replaced.
        own = [name for name in parameters if name.startswith("liquid__")]
        changes = {name.removeprefix("liquid__"): parameters.pop(name) for name in own}
        super().set_params(**parameters)
        known = self.get_params()
        for name in own:
            checks.one_of("parameter", name, known)
        if any(value is not known[f"liquid__{name}"] for name, value in changes.items()):
            self.liquid = replace(tuning.chosen(self.liquid), **changes)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags


class SignalTransformer(TransformerMixin, LiquidEstimator):
    """Plays each series to a liquid, and counts each cell's spikes in `bins` equal parts of the trial.

    `X` is (series, time), (series, channels, time), a list of unequal series, a DataFrame, or Neo signals or spike
    trains. `liquid` is "hh", "lif", "twin", a `DelayLiquid`, a `MaassColumn`, a PyNN function `liquid(sim, inputs)`,
    or None to count the encoder's own spikes. `encoder` is one or a list of encoders or their names; "auto" is changes
    and levels, and None takes `X` as rates in Hz. A sample lasts `step` ms, and `gain` multiplies the weights from the
    inputs. Fitting sets both, the encoders' scales and the liquid's biases from `X` alone.

    >>> waves = np.sin(np.arange(30) * [[0.2], [0.5], [0.9]])
    >>> SignalTransformer(bins=2).fit_transform(waves).shape
    (3, 1024)
    """

    def __init__(
        self,
        liquid: Any = "hh",
        *,
        encoder: Any = "auto",
        step: float | None = None,
        gain: float | None = None,
        bins: int = 4,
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
        self.bins = bins
        self.backend = backend
        self.seed = seed
        self.workers = workers
        self.scheduler = scheduler
        self.progress = progress

    def fit(self, X: Any, y: Any = None) -> Self:
        series = self._fit(X)
        if self.driven_:
            self._judge(self.driven_.rate(tuning.probes(tuning.sampled(series, self.spiking_, self.driven_.seed))))
        return self

    def transform(self, X: Any) -> NDArray[np.float32]:
        check_is_fitted(self)
        return self._states(read_like_training(self, X, reset=False))

    def fit_transform(self, X: Any, y: Any = None) -> NDArray[np.float32]:
        series = self._fit(X)
        states = self._states(series)
        if self.driven_:
            ticks = sum(self.spiking_.ticks(one) + self.tail_ for one in series)
            self._judge(mean_rate(float(states.sum(dtype=float)), self.neurons_, ticks))
        return states

    def spikes(self, series: Any) -> tuple[list[Any], list[Any]]:
        """For one series, the Neo spike trains of the inputs and of the liquid, on the liquid's clock."""
        check_is_fitted(self)
        heard = answer = self.spiking_(read_like_training(self, [series], reset=False)[0])
        if self.driven_:
            [answer] = self.driven_.run([heard.until(heard.ticks + self.tail_)])
        return tuple(  # type: ignore[return-value]
            trains.Spikes.of(one.neuron, np.round(one.tick * DT, 9), size, stop=round(one.ticks * DT, 9)).spiketrains
            for one, size in ((heard, self.spiking_.inputs), (answer, self.neurons_))
        )

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        check_is_fitted(self)
        kind, places = "cell" if self.driven_ else "input", np.ndindex(self.neurons_, self.bins_)
        return np.array([f"{kind}{neuron}_bin{part}" for neuron, part in places], dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags

    def _fit(self, X: Any) -> list[Any]:
        check_resources(self.workers, self.scheduler)
        seed, bins = checks.whole("seed", self.seed, least=0), checks.whole("bins", self.bins, most=1000)
        series = read_like_training(self, X, reset=True)
        self.spiking_ = Spiking.learnt(series, self.form_, self.encoder, self.step)
        typical = np.median([self.spiking_.ticks(one) for one in series])
        self.driven_, self.neurons_, self.tail_ = None, self.spiking_.inputs, 0
        self.step_, self.bins_ = self.spiking_.step, bins
        self.gain_: float | None = None
        self.rate_: float | None = None
        if self.liquid is not None:
            sample = tuning.sampled(series, self.spiking_, seed)
            self.driven_ = tuning.tuned(
                self.liquid, self.spiking_, sample, gain=self.gain, backend=self.backend, seed=seed
            )
            self.neurons_, self.gain_ = self.driven_.neurons, self.driven_.gain
            self.tail_ = _LEAST_TAIL + round(_TAIL_SHARE * typical)  # for the answer to the last samples
        return series

    def _judge(self, rate: float) -> None:
        assert self.gain_ is not None
        self.rate_ = rate
        tuning.check_activity(rate, self.gain_, self.gain is not None)

    def _states(self, series: list[Any]) -> NDArray[np.float32]:
        states = np.empty((len(series), self.neurons_ * self.bins_), np.float32)
        if self.driven_ is None:
            for row, one in zip(states, series, strict=True):
                row[:] = self.spiking_(one).counts(self.neurons_, self.bins_).ravel()
            return states
        # A chunk runs as long as its longest series, so those of like length go together.
        ticks = np.array([self.spiking_.ticks(one) + self.tail_ for one in series])
        left, groups = np.argsort(-ticks, kind="stable"), []
        while left.size:
            group, left = np.split(left, [self.driven_.trials_in_a_chunk(ticks[left[0]])])
            groups.append(group)
        before = repeats(map(contents, series))
        work = _Chunks(self.driven_, self.spiking_, self.tail_, self.bins_, series, before, groups)
        options = {"workers": self.workers, "scheduler": self.scheduler, "progress": self.progress}
        for index, counts in enumerate(run_chunks(work, range(len(groups)), label="Series", **options)):
            states[groups[index]] = counts
        return states


@dataclass(frozen=True, eq=False)
class _Chunks:
    driven: Driven
    spiking: Spiking
    tail: int
    bins: int
    series: list[Any]
    repeats: NDArray[np.int64]
    groups: list[NDArray[np.intp]]

    def __call__(self, index: int) -> NDArray[np.float32]:
        free_past_networks()
        group = self.groups[index]
        heard = [self.spiking(self.series[one]) for one in group]
        answers = self.driven.run([one.until(one.ticks + self.tail) for one in heard], self.repeats[group].tolist())
        return np.array([one.counts(self.driven.neurons, self.bins).ravel() for one in answers], np.float32)
