"""A tuning curve from a loop of trials, in the style of a script that takes its simulator from a setting."""

import importlib

import numpy as np

SIMULATOR = "brian"

sim = importlib.import_module(f"pyNN.{SIMULATOR}")
sim.setup(timestep=0.1, t_flush=100.0)
cells = sim.Population(10, sim.IF_curr_alpha(tau_refrac=2.0), label="cells")
step = sim.DCSource(amplitude=0.0, start=5.0, stop=45.0)
cells.inject(step)
cells.record("spikes")

curve = []
for amplitude in (1.0, 1.5, 2.0):
    step.amplitude = amplitude
    cells.initialize(v=np.random.uniform(-65.0, -55.0, cells.size))  # noqa: NPY002
    sim.run(50.0)
    curve.append(sum(map(len, cells.get_data(clear=True).segments[-1].spiketrains)))
    sim.reset(annotations={"amplitude": amplitude})
sim.end()
print("trials", *curve)
