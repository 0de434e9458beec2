"""Competing synapses after Song, Miller and Abbott (2000), in the style of PyNN's own examples."""

import numpy as np
from pyNN.utility import get_simulator

sim, options = get_simulator(("--duration", "how long to learn, in ms", {"type": float, "default": 100.0}))

sim.setup(timestep=0.1)
inputs = sim.Population(50, sim.SpikeSourcePoisson(rate=60.0), label="inputs")
cell = sim.Population(1, sim.IF_cond_exp(tau_refrac=2.0), label="cell")
rule = sim.STDPMechanism(
    timing_dependence=sim.SpikePairRule(tau_plus=20.0, tau_minus=20.0, A_plus=0.01, A_minus=0.0105),
    weight_dependence=sim.AdditiveWeightDependence(w_min=0.0, w_max=0.015),
    weight=0.008,
    delay=1.0,
)
synapses = sim.Projection(inputs, cell, sim.AllToAllConnector(), rule)
history = []


def sample_weights(time):
    history.append(synapses.get("weight", format="list", with_address=False))
    return time + 25.0


sim.run(options.duration, callbacks=[sample_weights])
np.savetxt(f"weights_{options.simulator}.txt", history)
print("stdp", len(history), f"{np.std(history[-1]):.3g}")
sim.end()
