"""Does the simulator matter for your network? Run it on Brian2 and on NEST, and see."""

import reverbnet


def build(sim):
    """A plain PyNN network: 80 excitatory and 20 inhibitory neurons, driven by noise."""
    rng = sim.NumpyRNG(seed=1)
    cells = sim.Population(100, sim.IF_cond_exp(tau_refrac=2.0), label="cells")
    cells.initialize(v=sim.RandomDistribution("uniform", (-65.0, -50.0), rng=rng))
    noise = sim.Population(100, sim.SpikeSourcePoisson(rate=400.0), label="noise")
    sim.Projection(noise, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.01, delay=0.1))
    sparse = sim.FixedProbabilityConnector(0.1, rng=rng)
    for source, weight, receptor in ((cells[:80], 0.004, "excitatory"), (cells[80:], 0.05, "inhibitory")):
        sim.Projection(source, cells, sparse, sim.StaticSynapse(weight=weight, delay=1.5), receptor_type=receptor)


comparison = reverbnet.compare(build, duration=300.0, out="results/compare-example")

print("Spikes:", comparison.spikes)
print("Identical" if comparison.identical else f"First divergence: {comparison.first_divergence}")
for statistic in comparison.statistics.values():
    print(f"{statistic.label}: KS D = {statistic.ks_statistic:.3f}, Cohen's d = {statistic.effect_size:.3f}")

reverbnet.analysis.write_nix(comparison.spiketrains["nest"][:10], "results/compare-example/nest.nix", overwrite=True)
