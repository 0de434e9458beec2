"""A sparse balanced network after Brunel (2000), in the style of a star import and module-level constants."""

from pyNN.neuron import *  # noqa: F403
from pyNN.random import NumpyRNG, RandomDistribution

# ruff: noqa: F405
NE, NI, CE, CI = 80, 20, 8, 2
J, G, DELAY, SIMTIME = 0.5, 5.0, 1.5, 100.0
CELL = {"tau_m": 20.0, "tau_refrac": 2.0, "v_rest": 0.0, "v_reset": 10.0, "v_thresh": 20.0, "cm": 0.25}

setup(timestep=0.1, min_delay=0.1, max_delay=DELAY)
rng = NumpyRNG(seed=43210987, parallel_safe=True)
E_net = Population(NE, IF_curr_delta(**CELL), label="E_net")
I_net = Population(NI, IF_curr_delta(**CELL), label="I_net")
for net in (E_net, I_net):
    net.initialize(v=RandomDistribution("uniform", low=0.0, high=20.0, rng=rng))
    drive = Population(net.size, SpikeSourcePoisson(rate=2500.0))
    Projection(drive, net, OneToOneConnector(), StaticSynapse(weight=J, delay=0.1))
    Projection(E_net, net, FixedNumberPreConnector(CE, rng=rng), StaticSynapse(weight=J, delay=DELAY))
    inhibition = StaticSynapse(weight=-G * J, delay=DELAY)
    Projection(I_net, net, FixedNumberPreConnector(CI, rng=rng), inhibition, receptor_type="inhibitory")
E_net[:10].record(["spikes", "v"], to_file="Results/balanced.pkl")
run(SIMTIME)
if rank() == 0:
    print("balanced", E_net.mean_spike_count(), len(E_net.get_data().segments[0].spiketrains))
end()
