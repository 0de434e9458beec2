"""The group detector as its definition reads, on sets of (neuron, tick): what the fast one is checked against."""

from collections import Counter

import neo


def group_of(responses, support, max_shift=None):
    counts = Counter()
    for response in responses:
        shifts = {0} | {there - tick for _, there in counts for _, tick in response}
        allowed = [shift for shift in shifts if max_shift is None or abs(shift) <= max_shift]
        best = max(allowed, key=lambda s: (sum(counts[n, t + s] for n, t in response), -abs(s), -s))
        counts.update((neuron, tick + best) for neuron, tick in response)
    cells = {cell for cell, count in counts.items() if count >= support}
    first = min((tick for _, tick in cells), default=0)
    return {(neuron, tick - first) for neuron, tick in cells}


def activity(group, response):
    shifts = {tick - member for _, member in group for _, tick in response}
    return max((len({(n, t + shift) for n, t in group} & response) for shift in shifts), default=0)


def strength(group, own):
    return min(activity(group, response) for response in own)


def selectivity(group, own, others):
    least = strength(group, own)
    return sum(activity(group, response) < least for response in others) / len(others)


def dependence(one, other, neurons):
    a, b = ({neuron for neuron, _ in group} for group in (one, other))
    return len(a & b) / (len(a) * len(b) / neurons) if a and b else float("nan")


def members(group):
    """A fast group in the plain form, given bins of 1 ms."""
    return set(zip(group.neurons.tolist(), map(round, group.times.tolist()), strict=True))


def trains(response, neurons, length=100):
    """A plain response as Neo spike trains."""
    return [
        neo.SpikeTrain(sorted(float(t) for n, t in response if n == neuron), units="ms", t_stop=length)
        for neuron in range(neurons)
    ]
