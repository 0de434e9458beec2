"""Compiling all of PyNN's mechanisms for NEURON takes a minute, so the tests compile those that they use."""

from reverbnet.backends import neuron_mechanisms

_USED = {"alphaisyn", "alphasyn", "expisyn", "izhikevich", "reset"}
_USED |= {"gammastim", "netstim2", "poisson_stim_refractory", "vecstim"}  # the sources, needed for the import


def compile_few(monkeypatch):
    few = [source for source in neuron_mechanisms.sources() if source.stem in _USED]
    monkeypatch.setattr(neuron_mechanisms, "sources", lambda: few)
