"""Runs a network on brian2-loihi. It changes Brian2's global clock, so this is a script: JSON in, spikes out."""

import json
import sys

import brian2
import numpy as np
from brian2_loihi import LoihiNetwork, LoihiNeuronGroup, LoihiSpikeGeneratorGroup, LoihiSpikeMonitor, LoihiSynapses
from brian2_loihi import synapse_sign_mode as signs


def connected(source, target, lines):
    """The chip has one delay, exponent and sign for each group of synapses."""
    for latency, exponent, inhibits in sorted({(line[2], line[4], line[3] < 0) for line in lines}):
        chosen = np.array([line for line in lines if (line[2], line[4], line[3] < 0) == (latency, exponent, inhibits)])
        sign = signs.INHIBITORY if inhibits else signs.EXCITATORY
        synapses = LoihiSynapses(source, target, delay=latency - 1, w_exp=exponent, sign_mode=sign)
        synapses.connect(i=chosen[:, 0], j=chosen[:, 1])
        synapses.w = chosen[:, 3]
        yield synapses


def spikes(cell, neurons, lines, inputs, ticks):
    """Lines are (pre, post, latency, mantissa, exponent), and inputs (tick of arrival, neuron, weight)."""
    group = LoihiNeuronGroup(
        neurons,
        refractory=cell["refractory"],
        threshold_v_mant=cell["threshold"],
        decay_v=cell["decay_v"],
        decay_I=cell["decay_u"],
    )
    sources = LoihiSpikeGeneratorGroup(len(inputs), list(range(len(inputs))), [tick for tick, _, _ in inputs])
    feeding = [(source, neuron, 1, weight, 0) for source, (_, neuron, weight) in enumerate(inputs)]
    monitor = LoihiSpikeMonitor(group)
    LoihiNetwork(group, sources, monitor, *connected(group, group, lines), *connected(sources, group, feeding)).run(
        ticks
    )
    return sorted(zip(np.asarray(monitor.t).tolist(), np.asarray(monitor.i).tolist(), strict=True))


if __name__ == "__main__":
    brian2.prefs.codegen.target = "numpy"
    json.dump([spikes(**network) for network in json.load(sys.stdin)], sys.stdout)
