"""Choosing a liquid, and setting it to its training input so that it is neither silent nor saturated."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from reverbnet.backends import loading
from reverbnet.backends.digest import network_digest
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.circuitry import DT, Circuitry, Raster
from reverbnet.models.liquid.delayed import DelayLiquid
from reverbnet.models.liquid.maass import MaassColumn
from reverbnet.protocols.signals.driving import Driven
from reverbnet.protocols.signals.spiking import Spiking

LIQUIDS = {"hh": DelayLiquid(), "lif": MaassColumn(), "twin": DelayLiquid(cell="lif")}

SILENT_BELOW, SATURATED_ABOVE = 0.5, 100.0  # Hz
_GOOD_RATES = (8.0, 35.0)
_CURBED_RATES = (25.0, 35.0)  # an input that is weakened more than it must be is lost in the liquid's own activity
_WIDEST_GAIN = 4.0**6
_SAMPLE_TICKS, _LEAST_SAMPLED = 60_000, 8
_PROBE_TICKS, _PROBED = 20_000, 4
_SHORT_TICKS = 3000
_LEAST_LASTING = 0.4  # of a short trial's rate, which thus stays clear of saturation
_BISECTIONS = 5


def chosen(liquid: Any) -> Any:
    """A model or a function, for its name or for itself."""
    if isinstance(liquid, DelayLiquid | MaassColumn) or (callable(liquid) and not isinstance(liquid, type)):
        return liquid
    if isinstance(liquid, str) and liquid in LIQUIDS:
        return LIQUIDS[liquid]
    expected = f"{', '.join(LIQUIDS)}, a DelayLiquid, a MaassColumn or a function liquid(sim, inputs)"
    raise ValidationError("liquid", f"expected {expected}; got {liquid!r:.80}")


def sampled(series: Sequence[Any], spiking: Spiking, seed: int) -> list[Raster]:
    """Some seconds of the training input, from series drawn at random."""
    sample: list[Raster] = []
    for index in np.random.default_rng([seed, 12]).permutation(len(series)):
        trial = spiking(series[index])
        sample.append(trial.until(min(trial.ticks, _SAMPLE_TICKS)))
        if len(sample) >= _LEAST_SAMPLED and sum(trial.ticks for trial in sample) >= _SAMPLE_TICKS:
            break
    return sample


def tuned(
    liquid: Any, spiking: Spiking, sample: list[Raster], *, gain: float | None, backend: str, seed: int
) -> Driven:
    """The liquid, wired for this input. Without a `gain`, one is sought at which its cells average 8 to 35 Hz."""
    loading.require(backend)
    build, inputs = chosen(liquid), spiking.inputs
    if isinstance(build, DelayLiquid):
        build = build.wired(inputs, sample, seed, spiking.channel_of())
    elif isinstance(build, MaassColumn):
        build = build.wired(inputs, sample, seed)
    driven = Driven(build=build, inputs=inputs, neurons=0, gain=1.0, backend=backend, seed=seed)
    driven = replace(driven, neurons=build.neurons if isinstance(build, Circuitry) else _size_if_repeatable(driven))
    if gain is not None:
        return replace(driven, gain=checks.positive("gain", gain))
    trials = probes(sample)

    @cache
    def rate_at(gain: float) -> float:
        return replace(driven, gain=gain).rate(trials)

    @cache
    def lasting_rate_at(gain: float) -> float:
        """A liquid may answer the input's onset with a burst, which alone makes a short trial look lively."""
        if max(trial.ticks for trial in trials) >= _SHORT_TICKS:
            return rate_at(gain)
        lasting = replace(driven, gain=gain).rate([_end_to_end(sample)])
        return float(np.clip(lasting, _LEAST_LASTING * rate_at(gain), rate_at(gain)))

    if rate_at(1.0) <= _GOOD_RATES[1]:
        return replace(driven, gain=_good_gain(rate_at, *_GOOD_RATES))
    if lasting_rate_at(1.0) <= _GOOD_RATES[1]:
        return driven
    return replace(driven, gain=_good_gain(lasting_rate_at, *_CURBED_RATES))


def _end_to_end(sample: list[Raster]) -> Raster:
    starts = np.cumsum([0, *(trial.ticks for trial in sample)])
    tick = np.concatenate([trial.tick + start for trial, start in zip(sample, starts, strict=False)])
    whole = Raster(np.concatenate([trial.neuron for trial in sample]), tick, int(starts[-1]))
    return whole.until(min(whole.ticks, _PROBE_TICKS))


def probes(sample: list[Raster]) -> list[Raster]:
    """A little of the sample, on which to try a gain."""
    lively = [trial for trial in sample if trial.tick.size][:_PROBED] or sample[:1]
    return [trial.until(min(trial.ticks, _PROBE_TICKS)) for trial in lively]


def activity(rate: float) -> str:
    return "silent" if rate < SILENT_BELOW else "saturated" if rate > SATURATED_ABOVE else "normal"


def complaint(rate: float, gain: float, is_given: bool) -> str | None:
    """What is wrong with a liquid that fires at this rate, and what to change."""
    if (state := activity(rate)) == "normal":
        return None
    way = "raise" if state == "silent" else "lower"
    if is_given:
        remedy = f"{way} `gain` from {gain:g}, or leave it out to have it set from the training data"
    elif state == "silent":
        remedy = "no `gain` helped, so check that the input has spikes, and raise the weights or the cells' i_offset"
    else:
        remedy = "no `gain` helped, so lower `recurrent_weight`, or in your own liquid its weights or i_offset"
    return f"the liquid is {state}: its cells fire at {rate:.3g} Hz on average; {remedy}"


def check_activity(rate: float, gain: float, is_given: bool) -> None:
    """Without a single spike there is nothing to learn from. Any other complaint is a warning."""
    if message := complaint(rate, gain, is_given):
        if not rate:
            raise ValidationError("gain" if is_given else "liquid", message)
        warnings.warn(message, stacklevel=4)


def _good_gain(rate_at: Callable[[float], float], low: float, high: float) -> float:
    rates = {1.0: rate_at(1.0)}

    def miss(gain: float) -> float:
        """In factors of e, and below 0 for too few spikes."""
        if gain not in rates:
            rates[gain] = rate_at(gain)
        return math.log((rates[gain] + 0.01) / (np.clip(rates[gain], low, high) + 0.01))

    # Too strong an input blocks a Hodgkin-Huxley cell, so a quiet liquid may also need less.
    for factor in (0.25,) if miss(1.0) > 0 else (4.0, 0.25):
        near = far = 1.0
        while miss(far) * miss(1.0) > 0 and 1 / _WIDEST_GAIN < far < _WIDEST_GAIN:
            if factor > 1 and rates[far] < rates[near]:
                break
            near, far = far, far * factor
        for _ in range(_BISECTIONS if miss(near) * miss(far) < 0 else 0):
            middle = math.sqrt(near * far)
            if not miss(middle):
                break
            near, far = (middle, far) if miss(middle) * miss(near) > 0 else (near, middle)
        best = min(rates, key=lambda gain: abs(miss(gain)))
        if activity(rates[best]) == "normal":
            break
    return best


def _size_if_repeatable(driven: Driven) -> int:
    """A function is called again for every trial, and a readout is of no use on another network."""
    digests = set()
    with loading.borrowed(driven.backend) as sim:
        for _ in range(2):
            _, cells = driven.start(sim, Raster(np.zeros(0, np.int64), np.zeros(0, np.int64), 1))
            size = int(cells.size)
            digests.add(network_digest(sim, DT, cells))
    if len(digests) > 1:
        raise ValidationError(
            "liquid",
            "the function builds another network at each call; make its generators inside it, each with a seed, "
            "as in rng=sim.NumpyRNG(seed=1)",
        )
    return size
