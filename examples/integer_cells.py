"""The integer cells and the single-impulse line beside standard ones, in a plain PyNN script.

A binding neuron detects three spikes within 3 ms and starts a loop of integer LIFs, which drives a standard neuron.

    python examples/integer_cells.py [brian2|nest]
"""

import sys

from reverbnet import backends

sim = backends.load(sys.argv[1] if len(sys.argv) > 1 else "brian2")
sim.setup(timestep=0.1)

# The spikes near 5 ms are too far apart. Those near 20 ms coincide.
inputs = sim.Population(3, sim.SpikeSourceArray(spike_times=[[2.0, 19.0], [5.0, 20.0], [8.0, 21.0]]))
detector = sim.Population(1, sim.BindingNeuron(threshold=3, tau=3.0), label="detector")
loop = sim.Population(3, sim.IntegerLIF(v_thresh=20.0, tau_m=20.0), label="loop")
listener = sim.Population(1, sim.IF_curr_exp(), label="listener")
loop.initialize(v=[15.0, 0.0, 0.0])

sim.Projection(inputs, detector, sim.AllToAllConnector(), sim.StaticSynapse(weight=1, delay=1.0))
sim.Projection(detector, loop[:1], sim.AllToAllConnector(), sim.SingleImpulseLine(weight=16.0, delay=1.0))
onward = sim.FromListConnector([(0, 1), (1, 2), (2, 0)])
sim.Projection(loop, loop, onward, sim.SingleImpulseLine(weight=20.0, delay=2.0))
# Each neuron of the loop fires every 6 ms, so a line of 8 ms drops every second spike.
sim.Projection(loop, listener, sim.AllToAllConnector(), sim.SingleImpulseLine(weight=2.0, delay=8.0))

detector.record(["spikes", "held"])
loop.record(["spikes", "v"])
listener.record("spikes")
sim.run(60.0)

for population in (detector, loop, listener):
    first_train = population.get_data().segments[0].spiketrains[0]
    print(f"{population.label} fires at {first_train.magnitude.tolist()} ms")
held = detector.get_data().segments[0].filter(name="held")[0]
print(f"the detector holds at most {held.magnitude.max():.0f} impulses without firing")
sim.end()
