from circuit_parameters import cell, probabilities, sizes
from pyNN.random import NumpyRNG, RandomDistribution


class Network:
    def __init__(self, sim):
        rng = NumpyRNG(seed=2563297)
        self.populations = {
            name: sim.Population(size, sim.IF_curr_exp(**cell), label=name) for name, size in sizes.items()
        }
        for target, row in zip(self.populations.values(), probabilities, strict=True):
            target.initialize(v=RandomDistribution("normal", mu=-58.0, sigma=3.0, rng=rng))
            target.sample(target.size // 2, rng).record("spikes")
            for source, probability in zip(self.populations.values(), row, strict=True):
                excites = source.label.endswith("E")
                mean, bounds = (0.088, {"low": 0.0, "high": 1.0}) if excites else (-0.35, {"low": -1.0, "high": 0.0})
                synapse = sim.StaticSynapse(
                    weight=RandomDistribution("normal_clipped", mu=mean, sigma=abs(mean) / 10, rng=rng, **bounds),
                    delay=RandomDistribution("normal_clipped", mu=1.5, sigma=0.75, low=0.1, high=10.0, rng=rng),
                )
                connector = sim.FixedTotalNumberConnector(int(probability * source.size * target.size), rng=rng)
                sim.Projection(
                    source, target, connector, synapse, receptor_type="excitatory" if excites else "inhibitory"
                )
