"""Stochastic synapses, STDP with any bounds, composed cells and GIF_cond_exp, and what only NEST has."""

import numpy as np
import pytest

from reverbnet import backends
from reverbnet.models.errors import BackendError, ValidationError

from support.scenarios import counters, join, on_both, signal, sources, trace, trains


@pytest.fixture
def nest_sim():
    module = backends.load("nest")
    module.setup(timestep=0.1)
    return module


def test_stochastic_synapses_release_alike_on_both_and_as_their_means_require():
    times, count = [1.0, 3.0, 3.0, 6.0], 600
    dynamics = {"U": 0.3, "tau_rec": 5.0, "tau_facil": 4.0, "weight": 1.0}

    def script(sim):
        sim.setup(rng_seed=1)
        source, cells = sources(sim, times), counters(sim, 3 * count)
        kinds = (
            sim.SimpleStochasticSynapse(p=0.3, weight=1.0),
            sim.StochasticTsodyksMarkramSynapse(**dynamics),
            sim.MultiQuantalSynapse(n=np.resize([2, 4], (1, count)), **dynamics),
        )
        for k, kind in enumerate(kinds):
            sim.Projection(source, cells[k * count : (k + 1) * count], sim.AllToAllConnector(), kind)
        sim.run(7.0)
        sim.reset()
        sim.run(7.0)
        return [signal(cells, segment=k).magnitude[-1].reshape(3, count) for k in (0, 1)]

    usage, ready, released = 0.0, 1.0, 0.0
    for gap in np.diff(times, prepend=0):
        usage = 0.3 + 0.7 * usage * np.exp(-gap / 4)
        ready = 1 - (1 - ready) * np.exp(-gap / 5)
        released, ready = released + usage * ready, ready * (1 - usage)
    on_brian2, on_nest = on_both(script)
    np.testing.assert_array_equal(on_brian2, on_nest)
    assert not np.array_equal(*on_nest)
    assert np.mean(on_nest, axis=(0, 2)) == pytest.approx([4 * 0.3, released, 3 * released], rel=0.06)


def stdp(sim, dependence, weight, **options):
    rule = sim.SpikePairRule(tau_plus=10.0, tau_minus=20.0, A_plus=0.1, A_minus=0.4)
    return sim.STDPMechanism(rule, dependence, weight=weight, delay=1.0, **options)


def test_stdp_keeps_between_any_two_bounds(sim):
    """The target fires at 5 ms, which the synapse hears of at 6."""
    source, cells = sources(sim, [2.0, 8.0]), counters(sim, 6)
    join(sim, sources(sim, [4.9]), cells, weight=200.0)
    rise, fall = 0.1 * np.exp(-4 / 10), 0.4 * np.exp(-2 / 20)
    risen = 5 + rise * (10 - 5)
    cases = [
        (sim.AdditiveWeightDependence(1.0, 10.0), 5.0, 5 + 10 * (rise - fall)),
        (sim.AdditiveWeightDependence(4.0, 10.0), 5.0, 4.0),
        (sim.MultiplicativeWeightDependence(2.0, 10.0), 5.0, risen - fall * (risen - 2)),
        (sim.AdditiveWeightDependence(-10.0, 10.0), 1.0, 1 + 10 * (rise - fall)),
        (sim.AdditiveWeightDependence(0.0, 10.0), 12.0, 10 - 10 * fall),  # as on PyNN, it may start beyond a bound
        (sim.GutigWeightDependence(4.0, 10.0), 0.0, 4 + max(rise * 60**0.5 - fall * (10 * rise * 60**0.5) ** 0.5, 0)),
    ]
    lines = [
        sim.Projection(source, cells[k : k + 1], sim.AllToAllConnector(), stdp(sim, bounds, weight))
        for k, (bounds, weight, _) in enumerate(cases)
    ]
    sim.run(10.0)
    expected = [weight for _, _, weight in cases]
    assert [line[0].weight for line in lines] == pytest.approx(expected)
    assert signal(cells).magnitude[-1] == pytest.approx(expected)


def test_a_tsodyks_synapse_starts_from_its_initial_usage_on_both():
    def script(sim):
        sim.setup()
        cell, kind = counters(sim), sim.TsodyksMarkramSynapse(weight=1.0, U=0.1, tau_facil=5.0)
        sim.Projection(sources(sim, [1.0]), cell, sim.AllToAllConnector(), kind).initialize(u=0.5)
        sim.run(2.0)
        return trace(cell)[-1]

    assert on_both(script) == pytest.approx([0.1 + 0.9 * 0.5 * np.exp(-1.1 / 5)] * 2)


def test_composed_conductances_follow_the_same_course_on_both():
    def script(sim):
        sim.setup()
        betas = sim.PointNeuron(sim.LIF(i_offset=3.0), slow=sim.BetaPSR(tau_rise=0.8, tau_decay=[0.8, 3.0]))
        jumps = sim.PointNeuron(sim.LIF(i_offset=3.0), slow=sim.ExpPSR(e_syn=-80.0), fast=sim.ExpPSR(tau_syn=1.0))
        cells = sim.Population(2, betas) + sim.Population(1, jumps)
        cells.record(["spikes", "slow.gsyn"])
        join(sim, sources(sim, [1.0]), cells, weight=0.02, receptor_type="slow")
        cells.set(**{"slow.e_syn": -10.0})
        sim.run(8.0)
        return trains(cells), signal(cells, "slow.gsyn").magnitude

    (brian2_spikes, on_brian2), (nest_spikes, on_nest) = on_both(script)
    assert brian2_spikes == nest_spikes != [[], [], []]
    assert on_nest.max(axis=0) == pytest.approx(0.02, rel=1e-3)
    np.testing.assert_allclose(on_brian2, on_nest, atol=1e-6)


def test_a_gif_cell_escapes_at_its_rate_and_follows_the_seed(sim):
    def spikes(seed):
        sim.setup(rng_seed=seed)
        kernels = {"tau_eta": (2.0, 20.0), "a_eta": (0.0, 0.0), "tau_gamma": (5.0,), "a_gamma": (0.0,)}
        cells = sim.Population(500, sim.GIF_cond_exp(v_t_star=-65.0, lambda0=400.0, tau_refrac=0.0, **kernels))
        cells.record("spikes")
        sim.run(10.0)
        return cells.spike_arrays()[0].tolist()

    first = spikes(1)
    assert len(first) == pytest.approx(500 * 100 * -np.expm1(-0.04), rel=0.07)
    assert first == spikes(1) != spikes(2)


def test_what_one_simulator_lacks_it_refuses_by_name():
    brian2, nest = on_both(lambda sim: sim.setup() or sim)
    cell = nest.Population(1, nest.IF_curr_exp())
    axonal = stdp(nest, nest.AdditiveWeightDependence(), 0.5, dendritic_delay_fraction=0)
    for refused, message in (
        (lambda: brian2.native_cell_type("parrot_neuron"), "parrot_neuron.* Brian2 cannot run"),
        (lambda: brian2.native_synapse_type("tsodyks2_synapse"), "tsodyks2_synapse.* Brian2 cannot run"),
        (lambda: nest.native_cell_type("my_neuron"), "NEST has no model 'my_neuron'"),
        (lambda: nest.Projection(cell, cell, nest.AllToAllConnector(), axonal), "dendritic_delay_fraction: NEST"),
        (
            lambda: nest.Population(1, nest.PointNeuron(nest.AdExp(), a=nest.ExpPSR(), b=nest.AlphaPSR())),
            "NEST has no model for a PointNeuron of AdExp with CondExp",
        ),
    ):
        with pytest.raises(BackendError, match=message):
            refused()
    with pytest.raises(ValidationError, match="spike_precision: only 'on_grid' is supported by Brian2"):
        brian2.setup(spike_precision="off_grid")


def test_native_generators_keep_the_users_time_across_changes_and_resets(nest_sim):
    sim = nest_sim
    poisson = sim.Population(50, sim.native_cell_type("poisson_generator")(rate=5000.0, start=1.0, stop=9.0))
    listed = sim.Population(2, sim.native_cell_type("spike_generator")(spike_times=[[0.5, 4.0], []]))
    (poisson + listed).record("spikes")
    sim.run(3.0)
    poisson.set(rate=0.0)
    sim.run(3.0)
    _, times = poisson.spike_arrays()
    assert (times.min(), times.max()) == (1.3, 3.1)  # as on PyNN, a parrot repeats them after the shortest delay
    assert times.size == pytest.approx(500, rel=0.15)
    sim.reset()
    sim.run(6.0)
    assert trains(listed, 0) == trains(listed, 1) == [[0.6, 4.1], []]


def test_setting_one_parameter_of_a_native_synapse_leaves_its_state(nest_sim):
    sim = nest_sim
    kind = sim.native_synapse_type("quantal_stp_synapse")(weight=1000.0, n=np.array([[3, 5]]), a=3, U=1.0, u=1.0)
    cells = counters(sim, 2)
    line = sim.Projection(sources(sim, [0.5]), cells, sim.AllToAllConnector(), kind)
    sim.run(2.0)
    line.set(tau_rec=50.0)
    sim.run(0.1)
    assert line.get(["n", "a", "tau_rec"], format="list", with_address=False) == [(3, 0, 50), (5, 0, 50)]
    assert signal(cells).magnitude[-1].tolist() == [3, 3]


def test_random_sources_fire_between_ticks_if_asked(nest_sim):
    sim = nest_sim
    sim.setup(spike_precision="off_grid")
    source, cell = sim.Population(1, sim.SpikeSourcePoisson(rate=500.0)), counters(sim, tau_refrac=0.1, tau_m=1e6)
    source.record("spikes")
    join(sim, source, cell, weight=150.0, delay=1.0)
    sim.run(10.0)
    sim.run(11.0)
    sent = np.array(trains(source)[0])
    assert np.all(abs(sent * 10 - np.rint(sent * 10)) > 1e-6)
    heard = sent[(np.diff(sent, prepend=-1) > 0.1) & (sent < 20)]
    assert heard.size > 5
    assert trains(cell)[0] == pytest.approx((heard + 1).tolist(), abs=1e-9)


def test_release_sites_start_as_they_are_initialised(sim):
    cell, kind = counters(sim), sim.MultiQuantalSynapse(weight=1.0, U=0.0, n=5)
    sim.Projection(sources(sim, [0.1]), cell, sim.AllToAllConnector(), kind).initialize(a=3, u=1.0)
    sim.run(0.5)
    assert trace(cell)[-1] == 3
