"""What the integer cells and their lines may be given. Each check returns the value in ticks, or as a plain number."""

from typing import Any

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError

MAX_NEURONS = 1024
MAX_TICKS = 60_000  # of a delay, a binding neuron's memory or a stimulus window
MAX_IMPULSES = 1000  # a binding neuron's threshold
MAX_MILLIVOLTS = 4096  # sums of weights are exact up to twice this
MAX_DECAY_TICKS = 1_000_000
MAX_VARIABLES = 64  # of a user's cell
MAX_WEIGHT = 2**31 - 1
MAX_STATE_WIDTH = 2**21


def latency(name: str, delay: Any, dt: float, least: int = 2) -> int:
    return checks.ticks(name, delay, dt, least=least, most=MAX_TICKS)


def memory(name: str, tau: Any, dt: float) -> int:
    return checks.ticks(name, checks.positive(name, tau), dt, least=1, most=MAX_TICKS)


def threshold(name: str, impulses: Any) -> int:
    return checks.whole(name, impulses, most=MAX_IMPULSES)


def v_thresh(name: str, millivolts: Any) -> float:
    if checks.positive(name, millivolts) > MAX_MILLIVOLTS:
        raise ValidationError(name, f"expected at most {MAX_MILLIVOLTS:,} mV, got {millivolts}")
    return float(millivolts)


def tau_m(name: str, milliseconds: Any, dt: float) -> float:
    if not dt / 10 <= checks.positive(name, milliseconds) <= MAX_DECAY_TICKS * dt:
        raise ValidationError(
            name, f"expected {dt / 10:g} to {MAX_DECAY_TICKS * dt:g} ms at this dt, got {milliseconds}"
        )
    return float(milliseconds)


def weight(name: str, value: Any, *, binding: bool) -> float:
    if checks.number(name, value) < 0:
        raise ValidationError(name, f"expected 0 or more, as neither integer cell defines inhibition; got {value:.12g}")
    if binding and value % 1:
        raise ValidationError(name, f"expected a whole count of impulses for a binding neuron, got {value:.12g}")
    return float(value)
