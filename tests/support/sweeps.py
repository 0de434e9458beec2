"""Small stored sweeps for the tests of their analyses. The kernel has tests of its own, so none is replayed."""

from functools import cache

from reverbnet import protocols
from reverbnet.models import Wired

from support.networks import random_build

QUICKLY = {"verify": False, "workers": 1}


def swept(network, **options):
    return protocols.sweep(network, **QUICKLY, **options)


@cache
def random_sweep(seed, **kinds):
    """At most about 250 stimuli. Its short limit leaves some networks unsettled."""
    neurons = swept(random_build(seed, **kinds), window=1, limit=1).circuit.neurons
    return swept(random_build(seed, **kinds), window={2: 30, 3: 12, 4: 5, 5: 3, 6: 3}[neurons], limit=400)


def loop(**changes):
    """Two neurons that pass spikes back and forth for ever."""
    lines = [(0, 1, 0.5, 1), (1, 0, 0.3, 1)]
    return Wired(**{"dt": 0.1, "cell": "binding", "threshold": 1, "lines": lines, "window": 6} | changes)


DEGENERATE = {
    "everything dies": (loop(threshold=3, neurons=3), {}),
    "a neuron receives nothing": (
        Wired(dt=0.1, cell="intlif", lines=[(0, 1, 0.5, 21), (1, 0, 0.3, 21), (2, 0, 0.4, 3)], window=4, tau_m=1),
        {},
    ),
    "one neuron": (loop(lines=[(0, 0, 0.4, 1)]), {}),
    "no lines": (Wired(dt=0.1, cell="intlif", lines=[], neurons=2, window=3), {}),
    "nothing settles": (loop(), {"limit": 2}),
    "a sample": (loop(neurons=40), {"sample": 30}),
    "a list": (loop(), {"stimuli": [[0, -1], [-1, -1], [3, 900], [0, -1], [0, 0]]}),
}
