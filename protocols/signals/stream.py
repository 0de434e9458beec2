"""One long signal through a liquid that lives on from call to call."""

import weakref
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from sklearn.utils.validation import check_is_fitted

from reverbnet.backends import loading
from reverbnet.models import checks
from reverbnet.models.errors import BackendError, ValidationError
from reverbnet.models.liquid.circuitry import DT, Raster
from reverbnet.protocols.running import processes
from reverbnet.protocols.signals import tuning
from reverbnet.protocols.signals.driving import Driven, recorded, spike_times
from reverbnet.protocols.signals.series import Form, Signal, matched, read_channels, read_series
from reverbnet.protocols.signals.spiking import Spiking
from reverbnet.protocols.signals.transformer import LiquidEstimator

_TICKS_AT_ONCE = 100_000
_SAMPLED_TICKS = 10_000  # in each piece that the liquid is tuned on

States = NDArray[np.float64]


class LiquidStream(LiquidEstimator):
    """Gives the liquid's state at the end of every sample. Each `transform` goes on where the last one ended.

    A signal is (time), (time, channels), a Series, a DataFrame or a Neo signal. A sample lasts `step` ms, and a cell's
    state is its spikes, each fading with a time constant of `fading` steps. A state depends on no later sample, nor on
    how the signal is cut into calls. The other parameters are those of `SignalTransformer`.

    The liquid runs in a process of its own, so other simulations may run between the calls.
    """

    def __init__(
        self,
        liquid: Any = "hh",
        *,
        encoder: Any = "auto",
        step: float = 10.0,
        fading: float = 2.0,
        gain: float | None = None,
        backend: str = "nest",
        seed: int = 0,
    ) -> None:
        self.liquid = liquid
        self.encoder = encoder
        self.step = step
        self.fading = fading
        self.gain = gain
        self.backend = backend
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the encoder's scales and the liquid's gain. The stream then stands at its start."""
        ticks = checks.ticks("step", self.step, DT, least=1, most=_SAMPLED_TICKS)
        seed, fading = checks.whole("seed", self.seed, least=0), checks.positive("fading", self.fading)
        values, self.form_ = _read(X, None)
        [signal], _ = read_series([values])
        spiking = Spiking.learnt([signal], self.form_, self.encoder, ticks * DT)
        driven = None
        if self.liquid is not None:
            pieces = np.array_split(signal, max(1, signal.shape[1] * ticks // _SAMPLED_TICKS), axis=1)
            sample = tuning.sampled(pieces, spiking, seed)
            driven = tuning.tuned(self.liquid, spiking, sample, gain=self.gain, backend=self.backend, seed=seed)
            self.rate_ = driven.rate(tuning.probes(sample))
            tuning.check_activity(self.rate_, driven.gain, self.gain is not None)
        self.flow_ = Flow(driven, spiking, fading)
        self.gain_ = driven.gain if driven else None
        return self.reset()

    def transform(self, X: Any) -> States:
        """The states for the next samples, as (time, cells). A missing value repeats the one before it."""
        check_is_fitted(self)
        values, _ = _read(X, self.form_)
        for _ in range(2):
            states = None
            try:
                with suppress(BrokenExecutor):
                    states = self._running()((self.samples_, values, True))
                if states is not None:
                    break
            finally:
                if states is None:  # the liquid is lost or has heard only a part, so it starts again from what is known
                    self.close()
        else:
            raise BackendError("the stream's process keeps ending, perhaps for lack of memory")
        self.heard_.append(values)
        self.samples_ += values.shape[1]
        return np.asarray(states)

    def fit_transform(self, X: Any, y: Any = None) -> States:
        return self.fit(X).transform(X)

    def reset(self) -> Self:
        """Back to the start, with all that was learnt."""
        self.close()
        self.heard_: list[Signal] = []
        self.samples_ = 0
        return self

    def close(self) -> None:
        """End the process. Another call would start one, and first play to it all that the liquid has heard."""
        self.__dict__.pop("_call", None)
        self.__dict__.pop("_end", lambda: None)()

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in super().__getstate__().items() if name not in ("_call", "_end")}
        return state | ({"heard_": list(self.heard_)} if "heard_" in state else {})

    def _running(self) -> Any:
        if "_call" not in vars(self):
            flow: Any = self.flow_.anew()
            self._call = flow
            if flow.driven:
                stack = ExitStack()
                pool: Any = stack.enter_context(processes.pool(flow, 1))
                self._call, self._end = (lambda piece: pool.start(piece).result()), weakref.finalize(self, stack.close)
            if self.heard_:
                self._call((0, np.hstack(self.heard_), False))
        return self._call


class Flow:
    """The encoder, the running simulation and the fading spikes, and how far they have come."""

    def __init__(self, driven: Driven | None, spiking: Spiking, fading: float) -> None:
        self.driven, self._spiking, self._fading = driven, spiking, fading
        self._ticks = round(spiking.step / DT)
        self._samples = 0
        self._last: Any = None
        self._held: Any = None
        self._state = np.zeros(driven.neurons if driven else spiking.inputs)
        self._network: Any = None

    def anew(self) -> "Flow":
        return Flow(self.driven, self._spiking, self._fading)

    def __call__(self, piece: tuple[int, Signal, bool]) -> States | None:
        """In the stream's process: (first sample, values, whether states are wanted). None if out of step."""
        first, values, wanted = piece
        if first != self._samples:
            return None
        return self.play(loading.load(self.driven.backend) if self.driven else None, values, wanted)

    def play(self, sim: Any, values: Signal, wanted: bool = True) -> States:
        states = np.empty((values.shape[1] * wanted, len(self._state)))
        size = max(1, _TICKS_AT_ONCE // self._ticks)
        for start in range(0, values.shape[1], size):
            block = self._faded(self._answer(sim, self._heard(values[:, start : start + size])))
            self._samples += len(block)
            if wanted:
                states[start : start + size] = block
        return states

    def _heard(self, values: Signal) -> Raster:
        joined = np.hstack([np.full_like(values[:, :1], np.nan) if self._last is None else self._last, values])
        latest_known = np.maximum.accumulate(~np.isnan(joined) * np.arange(joined.shape[1]), axis=1)
        joined = np.take_along_axis(joined, latest_known, axis=1)
        self._last = joined[:, -1:]
        heard, self._held = self._spiking.fire(self._spiking.rates(joined)[:, 1:], self._held)
        return heard

    def _answer(self, sim: Any, heard: Raster) -> Raster:
        if self.driven is None:
            return heard
        now = self._samples * self._ticks
        if self._network is None:
            self._network = self.driven.start(sim, heard, is_whole=False)
        else:
            self._network[0].set(spike_times=spike_times(heard._replace(tick=heard.tick + now), self.driven.inputs))
        sim.run_until((now + heard.ticks) * DT)
        fired = recorded(self._network[1], heard.ticks, clear=True)
        return fired._replace(tick=fired.tick - now)

    def _faded(self, fired: Raster) -> States:
        sample, into = np.divmod(fired.tick - 1, self._ticks)
        left = np.exp((into + 1 - self._ticks) / (self._fading * self._ticks))
        cells, kept = len(self._state), np.exp(-1 / self._fading)
        added = np.bincount(sample * cells + fired.neuron, left, fired.ticks // self._ticks * cells).reshape(-1, cells)
        states = lfilter([1], [1, -kept], added, axis=0, zi=kept * self._state[None])[0]
        self._state = states[-1]
        return np.asarray(states)


def whole_signal(stream: LiquidStream, X: Any) -> States:
    """The states of a fitted stream for one signal from its start, without the cost of a process."""
    values, _ = _read(X, stream.form_)
    with loading.borrowed(stream.backend) as sim:
        return stream.flow_.anew().play(sim, values)


def _read(X: Any, like: Form | None) -> tuple[Signal, Form]:
    is_labelled = hasattr(X, "sampling_period") or hasattr(X, "columns") or hasattr(X, "analogsignals")
    if hasattr(X, "waveforms"):
        raise ValidationError("X", "expected a sampled signal; SignalTransformer takes spike trains")
    values, form = read_channels(X, "X", like)
    if not is_labelled and np.ndim(X) == 2:
        values, form = values.T, replace(form, channels=values.shape[1])
    if like and form.channels != like.channels:
        raise ValidationError("X", f"expected (time, channels) with {like.channels:,} channels, got {form.channels:,}")
    return values.copy(), matched("X", form, like)
