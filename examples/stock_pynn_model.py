"""A balanced network, written for stock PyNN on NEST. Does what it shows depend on the simulator?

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
cells = sim.Population(200, sim.IF_cond_alpha(tau_refrac=2.0, tau_syn_E=1.0, tau_syn_I=2.0), label="cells")
cells.initialize(v=RandomDistribution("uniform", (-65.0, -50.0), rng=rng))
noise = sim.Population(100, sim.SpikeSourcePoisson(rate=50.0), label="noise")
excitatory, inhibitory = cells[:160], cells[160:]

for source, weight, receptor in (
    (noise, 0.01, "excitatory"),
    (excitatory, 0.008, "excitatory"),
    (inhibitory, 0.08, "inhibitory"),
):
    connector = sim.FixedProbabilityConnector(0.15, rng=rng)
    sim.Projection(source, cells, connector, sim.StaticSynapse(weight=weight, delay=1.0), receptor_type=receptor)

excitatory.record("spikes")
sim.run(duration)
print(f"Excitatory neurons fire at {excitatory.mean_spike_count() * 1000 / duration:.1f} Hz")
excitatory.write_data("spikes.pkl")
sim.end()
