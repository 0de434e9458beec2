"""A synfire chain after Diesmann, Gewaltig and Aertsen (1999), in the style of SpiNNaker's users."""

from itertools import pairwise

import numpy as np
import pyNN.spiNNaker as p

p.setup(timestep=1.0, min_delay=1.0)
p.set_number_of_neurons_per_core(p.IF_curr_exp, 100)
packet = [[time] for time in np.random.default_rng(3).normal(10.0, 1.0, 20).round()]
layers = [p.Population(20, p.SpikeSourceArray(spike_times=packet), label="packet")]
layers += [p.Population(20, p.IF_curr_exp(cm=0.25, tau_refrac=20.0), label=f"layer {n}") for n in range(3)]
for before, after in pairwise(layers):
    p.Projection(before, after, p.AllToAllConnector(), p.StaticSynapse(weight=0.12, delay=5.0))
layers[-1].record(["spikes"])
p.run(80)
trains = layers[-1].get_data("spikes").segments[0].spiketrains
p.end()
print("synfire", sum(map(len, trains)), float(trains[0][0]))
