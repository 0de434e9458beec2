"""Small labelled signals, and small liquids."""

import numpy as np

from reverbnet.models.liquid.delayed import DelayLiquid

SMALL = DelayLiquid(neurons=32, longest_delay=40.0)


def ramps(count, length=24, seed=0):
    """Saw teeth that rise slowly or fall slowly, at any phase. Both classes have the same levels."""
    rng = np.random.default_rng(seed)
    teeth = (np.arange(length) / 8 + rng.random((count, 1))) % 1
    labels = np.array(["rising", "falling"])[np.arange(count) % 2]
    return np.where(labels[:, None] == "rising", teeth, 1 - teeth) + rng.normal(0, 0.02, teeth.shape), labels


def orders(count, seed=0):
    """Pairs of pulses on two channels, at any phase. The classes differ only in which channel leads."""
    rng = np.random.default_rng(seed)
    series, labels = np.zeros((count, 2, 60)), np.arange(count) % 2
    for row, label in zip(series, labels, strict=True):
        starts = (rng.integers(60) + 20 * np.arange(3)) % 60
        row[label, starts] = row[1 - label, (starts + 3) % 60] = 1
    return series, labels


def own_liquid(sim, inputs):
    cells = sim.Population(20, sim.IF_curr_exp(tau_refrac=2.0))
    connector = sim.FixedNumberPreConnector(2, rng=sim.NumpyRNG(seed=1))
    sim.Projection(inputs, cells, connector, sim.StaticSynapse(weight=0.01, delay=1.0))
    return cells


def noisy_liquid(sim, inputs):
    cells = own_liquid(sim, inputs)
    noise = sim.Population(20, sim.SpikeSourcePoisson(rate=200.0))
    sim.Projection(noise, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=1.0, delay=1.0))
    return cells
