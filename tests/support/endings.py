"""Comparing what the kernel finds with the plain stepper's endings, and with itself."""

import numpy as np


def endings(settled):
    names = {0: "dead", -1: "unsettled"}
    names |= {k + 1: (settled.periods[k], tuple(state)) for k, state in enumerate(settled.states.tolist())}
    return [(names[regime], ticks) for regime, ticks in zip(settled.regime, settled.relaxation, strict=True)]


def same(ours, theirs):
    return all(np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True))
