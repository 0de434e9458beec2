"""Two layers of a microcircuit after Potjans and Diesmann (2014), in that model's style: a class and its parameters."""

from circuit_network import Network
from circuit_parameters import simulation

exec(f"import pyNN.{simulation['simulator']} as sim")

if __name__ == "__main__":
    sim.setup(timestep=0.1, min_delay=0.1, max_delay=10.0, threads=1)  # noqa: F821
    network = Network(sim)  # noqa: F821
    sim.run(simulation["duration"])  # noqa: F821
    print("microcircuit", *(f"{population.mean_spike_count():.3f}" for population in network.populations.values()))
    sim.end()  # noqa: F821
