"""The limits of a network of integer cells. Those of one cell's parameters are in its definition."""

from typing import Any

from reverbnet.models import checks

MAX_NEURONS = 1024
MAX_TICKS = 60_000  # of a delay, a binding neuron's memory or a stimulus window
MAX_VARIABLES = 64  # of a user's cell
MAX_WEIGHT = 2**31 - 1
MAX_STATE_WIDTH = 2**21


def latency(name: str, delay: Any, dt: float, least: int) -> int:
    """A line's delay in ticks."""
    return checks.ticks(name, delay, dt, least=least, most=MAX_TICKS)
