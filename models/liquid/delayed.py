"""Our liquid for signals: each cell hears a few inputs at widely spread delays, and so detects a shape in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid import cell
from reverbnet.models.liquid.circuitry import DT, Circuitry, Raster, Synapses

MOST_NEURONS = 10_000
SHORTEST_DELAY = 1.0  # ms

_TIME_CONSTANTS = np.geomspace(1.2, 5.0, 4)  # ms
_SHORTEST_SPAN = 10.0  # ms
_SPAN_OF_A_TRIAL = 0.6
_EXCITATORY_SHARE = 0.6
_FOCUSED_SHARE = 0.5  # of the cells, which hear one channel of a signal alone
_RECURRENT_SYNAPSES = 4
_SAMPLED_EVERY = 5  # ms

# A cell's input is planned as a current in nA. It swings by _SWING, and passes a level at which the cell may fire
# for a share of the time. The bias that this takes is bounded, so that no cell sinks far below its potassium reversal.
_SWING = 0.6
_FIRING_LEVELS = (0.07, 0.35)
_SHARES_ABOVE = (0.03, 0.5)
_LOWEST_BIAS = -0.5

# µS for each nA near the threshold of −65 mV. Inhibition has half as much again, which did better in cross-validation.
_CONDUCTANCES = (1 / 110, 1.5 / 17)
# About the threshold current and the highest rate of the Hodgkin-Huxley cell.
_LIF = {"cm": 0.1, "tau_m": 5.0, "v_rest": -70.0, "v_reset": -70.0, "v_thresh": -62.5, "tau_refrac": 8.0}

Indices = NDArray[np.intp]
Matrix = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class DelayLiquid:
    """So many `neurons`, each with `synapses` from the inputs at delays of up to `longest_delay` ms.

    Each cell's weights and bias are set from a sample of the training input, without labels, so that it fires for some
    of that input and not for the rest. Four synapses from other cells, of `recurrent_weight` nA on average, join it to
    the liquid. `cell` is "hh" for `FourCompartmentHH`, or "lif" for the same wiring on integrate-and-fire cells.
    """

    neurons: int = 512
    synapses: int = 6
    longest_delay: float = 160.0
    recurrent_weight: float = 0.05
    cell: str = "hh"

    def __post_init__(self) -> None:
        object.__setattr__(self, "neurons", checks.whole("neurons", self.neurons, most=MOST_NEURONS))
        object.__setattr__(self, "synapses", checks.whole("synapses", self.synapses, most=100))
        if not SHORTEST_DELAY <= checks.number("longest_delay", self.longest_delay) <= 1000:
            raise ValidationError("longest_delay", f"expected 1 to 1,000 ms, got {self.longest_delay:g}")
        checks.non_negative("recurrent_weight", self.recurrent_weight)
        checks.one_of("cell", self.cell, ("hh", "lif"))

    def wired(self, inputs: int, sample: Sequence[Raster], seed: int, channel_of: Indices | None = None) -> Circuitry:
        """The liquid for so many inputs, of whose spikes `sample` has some typical trials.

        `channel_of` says which channel of a signal each input encodes.
        """
        rng, recurrent, focusing = np.random.default_rng([seed, 10]).spawn(3)
        heard = np.hstack([trial.counts(inputs, max(1, round(trial.ticks * DT))) for trial in sample], dtype=np.float32)
        duration = np.median([trial.ticks for trial in sample]) * DT
        reach = min(self.longest_delay - SHORTEST_DELAY, _SPAN_OF_A_TRIAL * duration)

        shape = self.neurons, self.synapses
        activity = heard.sum(axis=1, dtype=float) + 1e-9
        pre = _sources(activity, shape, rng)
        if channel_of is not None and channel_of.any():
            _keep_to_channels(pre[: round(_FOCUSED_SHARE * self.neurons)], activity, channel_of, focusing)
        lags = rng.random(shape)
        spans = _log_uniform(rng, min(_SHORTEST_SPAN, reach), reach, self.neurons)
        lags = (lags - lags.min(axis=1, keepdims=True)) * spans[:, None]
        excites = (rng.random(shape) < _EXCITATORY_SHARE) | (np.arange(self.synapses) == 0)
        tau = rng.choice(_TIME_CONSTANTS, self.neurons)
        weights, bias = _balanced(heard, pre, lags, abs(rng.normal(size=shape)) * np.where(excites, 1, -1), tau, rng)

        shape = self.neurons, _RECURRENT_SYNAPSES
        inside = self._synapses(
            False,
            recurrent.integers(self.neurons, size=shape),
            recurrent.uniform(-2, 2, shape) * self.recurrent_weight,
            _log_uniform(recurrent, min(1, reach), reach, shape),
        )
        return Circuitry(
            inputs=inputs,
            neurons=self.neurons,
            cell="FourCompartmentHH" if self.cell == "hh" else "IF_curr_alpha",
            parameters=({"tau_refrac": 3.0} if self.cell == "hh" else _LIF)
            | {"tau_syn_E": tau, "tau_syn_I": tau, "i_offset": bias},
            initial_values=cell.resting_state({}) if self.cell == "hh" else {"v": _LIF["v_rest"]},
            synapses=(*self._synapses(True, pre, weights, lags), *inside),
        )

    def _synapses(self, from_inputs: bool, pre: NDArray, currents: Matrix, lags: Matrix) -> list[Synapses]:
        """From arrays with a row for each cell."""
        signed = currents.ravel()
        weights = abs(signed) * np.where(signed > 0, *_CONDUCTANCES) if self.cell == "hh" else signed
        columns = {"weight": weights, "delay": SHORTEST_DELAY + np.floor(lags.ravel() / DT) * DT}
        group = Synapses(from_inputs, "", pre.ravel(), np.repeat(np.arange(self.neurons), pre.shape[1]), columns)
        return [group.where(signed > 0, "excitatory"), group.where(signed < 0, "inhibitory")]


def _sources(activity: NDArray[np.float64], shape: tuple[int, ...], rng: np.random.Generator) -> Indices:
    """The input of each synapse, as (cells, synapses)."""
    lively, broad = (rng.choice(len(activity), shape, p=odds / odds.sum()) for odds in (activity**3, np.sqrt(activity)))
    # Half the cells keep to the liveliest inputs, which for a signal are its changes: they see shape at any level.
    return np.where(rng.random((shape[0], 1)) < 0.5, lively, broad)


def _keep_to_channels(
    pre: Indices, activity: NDArray[np.float64], channel_of: Indices, rng: np.random.Generator
) -> None:
    """Deal these cells out to the channels that fire. Among many, a cell would seldom hear one channel twice."""
    heard = rng.permutation(np.flatnonzero(np.bincount(channel_of, activity) >= 1))
    for number, channel in enumerate(heard[: len(pre)]):
        cells, own = pre[number :: len(heard)], np.flatnonzero(channel_of == channel)
        cells[:] = own[_sources(activity[own], cells.shape, rng)]


def _balanced(
    heard: NDArray, pre: NDArray, lags: Matrix, weights: Matrix, tau: Matrix, rng: np.random.Generator
) -> tuple[Matrix, Matrix]:
    """Each cell's weights and bias in nA, from the current that it would get for `heard`: (inputs, ms) spike counts."""
    level, share = _log_uniform(rng, *_FIRING_LEVELS, len(tau)), rng.uniform(*_SHARES_ABOVE, len(tau))
    times = np.arange(0, heard.shape[1], _SAMPLED_EVERY)
    weights, bias = weights.copy(), np.zeros(len(tau))
    for constant in np.unique(tau):
        cells, kept = np.flatnonzero(tau == constant), np.exp(-1 / constant)
        alpha = lfilter([np.e * constant * (1 - kept) ** 2], [1, -2 * kept, kept**2], heard)
        # An input that hardly varies, or hardly fires, must not drown the others.
        weights[cells] /= np.maximum(alpha.std(axis=1), 0.05)[pre[cells]]
        current = np.zeros((len(cells), len(times)))
        for source, lag, weight in zip(pre[cells].T, lags[cells].T, weights[cells].T, strict=True):
            current += weight[:, None] * alpha[source[:, None], (times - lag.astype(int)[:, None]) % heard.shape[1]]
        passed = np.sort(current)[np.arange(len(cells)), ((1 - share[cells]) * len(times)).astype(int)]
        bounded = np.where(passed > 0, level[cells] - _LOWEST_BIAS, -_LOWEST_BIAS) / np.maximum(abs(passed), 1e-9)
        scale = np.minimum(_SWING / np.maximum(current.std(axis=1), 0.1), bounded)
        weights[cells] *= scale[:, None]
        bias[cells] = level[cells] - scale * passed
    return weights, bias


def _log_uniform(rng: np.random.Generator, low: float, high: float, size: Any) -> Matrix:
    return low * (high / low if low else 1.0) ** rng.random(size)
