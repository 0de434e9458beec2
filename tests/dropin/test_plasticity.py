import numpy as np
import pytest

from support.scenarios import counters, join, on_both, signal, sources, trace, trains


def stdp(sim, dependence, **options):
    rule = sim.SpikePairRule(tau_plus=10.0, tau_minus=5.0, A_plus=0.1, A_minus=0.2)
    return sim.STDPMechanism(rule, dependence, **{"weight": 4.0, "delay": 1.0} | options)


def paired(sim, synapse, pre_times, post_times):
    cell = counters(sim)
    join(sim, sources(sim, np.array(post_times) - 0.1), cell, weight=1000.0)
    return cell, sim.Projection(sources(sim, pre_times), cell, sim.AllToAllConnector(), synapse)


@pytest.mark.parametrize(
    ("name", "up", "down"),
    [
        ("AdditiveWeightDependence", 0, 0),
        ("MultiplicativeWeightDependence", 1, 1),
        ("AdditivePotentiationMultiplicativeDepression", 0, 1),
        ("GutigWeightDependence", 0.5, 0.5),
    ],
)
def test_a_pair_of_spikes_moves_the_weight_by_the_rule(sim, name, up, down):
    cell, projection = paired(sim, stdp(sim, getattr(sim, name)(w_max=10.0)), [1.0, 8.0], [3.0])
    sim.run(10)
    level = 0.4 + 0.1 * 0.6**up * np.exp(-3 / 10)  # the synapse hears of the target's spike at 4 ms
    level -= 0.2 * level**down * np.exp(-4 / 5)
    assert projection[0].weight == pytest.approx(10 * level)
    assert trace(cell)[[19, 20, 89, 90]] == pytest.approx([0, 4, 0, 10 * level])
    sim.reset()
    assert projection[0].weight == 4


def test_spikes_that_meet_at_the_synapse_do_not_count(sim):
    _, projection = paired(sim, stdp(sim, sim.AdditiveWeightDependence(w_max=10.0)), [4.0, 4.0], [3.0])
    sim.run(10)
    assert projection[0].weight == pytest.approx(4)


def test_learnt_weights_outlast_a_change_of_rule(sim):
    _, projection = paired(sim, stdp(sim, sim.AdditiveWeightDependence(w_max=10.0)), [7.0, 12.0], [1.0])
    sim.run(10)
    projection.set(A_minus=0.1, A_plus=0.0)
    sim.run(10)
    assert projection[0].weight == pytest.approx(4 - 2 * np.exp(-1) - np.exp(-2))


def test_a_depressing_synapse_spends_and_regains_its_resources(sim):
    cell = counters(sim)
    synapse = sim.TsodyksMarkramSynapse(weight=8.0, delay=0.1, U=0.5, tau_rec=2.0)
    sim.Projection(sources(sim, [0.0, 0.0, 2.0]), cell, sim.AllToAllConnector(), synapse)
    sim.run(3)
    assert trace(cell)[[1, 21]] == pytest.approx([4 + 2, 6 + 4 * (1 - 0.75 / np.e)])


def test_a_plastic_network_is_the_same_on_both():
    def script(sim):
        sim.setup(timestep=0.1)
        rng = sim.NumpyRNG(seed=1)
        noise, cells = sim.Population(20, sim.SpikeSourcePoisson(rate=200.0)), sim.Population(10, sim.IF_curr_exp())
        cells.record(["spikes", "v"])
        connector, delay = (
            sim.FixedProbabilityConnector(0.5, rng=rng),
            sim.RandomDistribution("uniform", (0.1, 2), rng=rng),
        )
        learning = [
            sim.Projection(
                pre, cells, connector, stdp(sim, sim.GutigWeightDependence(w_max=bound), weight=bound / 2, delay=delay)
            )
            for pre, bound in ((noise, 1.5), (cells, -1.0))
        ]
        facilitating = sim.TsodyksMarkramSynapse(weight=3.0, delay=delay, U=0.1, tau_rec=20.0, tau_facil=50.0)
        sim.Projection(cells, cells, connector, facilitating)
        sim.run(33.3)
        halfway = [projection.arrays()["weight"] for projection in learning]
        sim.run(50)
        weights = np.concatenate(halfway + [projection.arrays()["weight"] for projection in learning])
        return trains(cells), signal(cells).magnitude, weights

    (spikes, v, weights), (nest_spikes, nest_v, nest_weights) = on_both(script)
    assert sum(map(len, spikes)) > 100
    assert spikes == nest_spikes
    np.testing.assert_allclose(v, nest_v, atol=1e-9)
    np.testing.assert_allclose(weights, nest_weights, atol=1e-12)
