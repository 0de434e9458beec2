"""A network of adaptive neurons, written for stock PyNN on NEST. Does what it shows depend on the simulator?

    reverbnet run examples/stock_pynn_model.py --backend brian2
    reverbnet compare examples/stock_pynn_model.py
"""

import argparse

import pyNN.nest as sim
from pyNN.random import NumpyRNG, RandomDistribution

parser = argparse.ArgumentParser()
parser.add_argument("--duration", type=float, default=500.0, help="ms")
duration = parser.parse_args().duration

sim.setup(timestep=0.1, min_delay=0.1)
rng = NumpyRNG(seed=2016)
adaptive = sim.EIF_cond_exp_isfa_ista(tau_refrac=2.0, b=0.02)
excitatory = sim.Population(160, adaptive, label="excitatory")
inhibitory = sim.Population(40, adaptive, label="inhibitory")
noise = sim.Population(100, sim.SpikeSourcePoisson(rate=80.0), label="noise")

for target in (excitatory, inhibitory):
    target.initialize(v=RandomDistribution("uniform", (-70.0, -55.0), rng=rng))
    for source, weight, receptor in (
        (noise, 0.004, "excitatory"),
        (excitatory, 0.003, "excitatory"),
        (inhibitory, 0.03, "inhibitory"),
    ):
        connector = sim.FixedProbabilityConnector(0.15, rng=rng)
        sim.Projection(source, target, connector, sim.StaticSynapse(weight=weight, delay=1.0), receptor_type=receptor)

excitatory.record("spikes")
sim.run(duration)
print(f"Excitatory neurons fire at {excitatory.mean_spike_count() * 1000 / duration:.1f} Hz")
excitatory.write_data("spikes.pkl")
sim.end()
