"""Compiling all of PyNN's mechanisms for NEURON takes a minute, so the tests compile those that they use."""

from neuron import h

from reverbnet.backends import neuron_mechanisms

_USED = {"alphaisyn", "alphasyn", "expisyn", "izhikevich", "refrac"}
_USED |= {"gammastim", "netstim2", "poisson_stim_refractory", "vecstim"}  # the sources, needed for the import


def prepare_neuron(monkeypatch):
    few = [source for source in neuron_mechanisms.sources() if source.stem in _USED]
    monkeypatch.setattr(neuron_mechanisms, "sources", lambda: few)
    # The liquid's twin leaves other methods of integration switched on.
    h.CVode().active(0)
    h.secondorder = 0
