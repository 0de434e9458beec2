"""Moving impulses along the two kinds of axon."""

from typing import Any

from reverbnet.backends.compiled.lanes import Lanes, exchange, load, maximum, minus, store, where
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.values import full


@staged
def launch(axon: Any, clocks: Any, fired_at: Lanes, passed: Any) -> None:
    """Send an impulse where the neuron fired so many ticks on, if not 0, and then let `passed` ticks pass."""
    due = where(fired_at == 0, 0, fired_at + axon.latency)
    if axon.slots == 1:
        only = load(clocks, axon.row)
        store(clocks, axon.row, minus(maximum(only, where(minus(only, fired_at) == 0, due, 0)), passed))
    else:
        for row in range(axon.row, axon.row + axon.slots):  # the newest, and so the greatest, is first
            older = load(clocks, row)
            store(clocks, row, minus(maximum(older, due), passed))
            due = where(fired_at == 0, 0, older)


@staged
def remember(history: Any, clocks: Any) -> Lanes:
    """Add this tick to a history of its neuron's firings, and return the bits that change."""
    carried, last, changes = load(clocks, history.neuron), history.row + history.slots - 1, full(clocks, 0)
    for row in range(history.row, last):
        bits = load(clocks, row)
        changes = changes | exchange(clocks, row, bits + bits | carried)
        carried = bits >> 8 * clocks.dtype.itemsize - 1
    return changes | exchange(clocks, last, (load(clocks, last) << 1 | carried) & history.mask)
