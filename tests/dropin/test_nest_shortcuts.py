"""NEST's two ways of saving time, strides of several ticks and going back to time 0, must change no result."""

import numpy as np
import pytest

from reverbnet import backends
from reverbnet.backends.importing import import_nest

from support.scenarios import on_both, signal, sources, trains


@pytest.fixture(autouse=True)
def free_kernel():
    """Other tests use NEST as a user would, which sends ours to a child process, out of sight of these tests."""
    backends.load("nest").setup()
    import_nest().ResetKernel()


def network(sim, kind, interval=0.1, plastic=False):
    rng = sim.NumpyRNG(2)
    drive, cells = sim.Population(10, sim.SpikeSourcePoisson(rate=900.0)), sim.Population(10, kind(tau_refrac=3.0))
    cells.record(["spikes", "v"], sampling_interval=interval)
    cells[:3].inject(sim.ACSource(amplitude=1.0, frequency=300.0))
    delay = sim.RandomDistribution("uniform", (1.0, 4.0), rng=rng)
    rule = sim.SpikePairRule(), sim.AdditiveWeightDependence(w_max=9.0)
    synapse = sim.STDPMechanism(*rule, weight=1.0, delay=delay) if plastic else sim.StaticSynapse(weight=1, delay=delay)
    return cells, sim.Projection(drive + cells, cells, sim.FixedProbabilityConnector(0.5, rng=rng), synapse)


@pytest.mark.parametrize("interval", [0.1, 0.3])
def test_strides_change_nothing(interval):
    def script(exchange):
        sim = backends.load("nest")
        sim.setup(min_delay=1.0, exchange=exchange)
        cells, lines = network(sim, sim.IF_curr_exp, interval, plastic=True)
        source = sources(sim, [])
        sim.Projection(source, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=2.0))
        sim.run(20.0)
        stride, learnt = import_nest().min_delay, lines.arrays()["weight"]
        lines.set(weight=0.5)
        source.set(spike_times=[20.0])
        sim.Projection(cells, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=-1.0))
        sim.run(2.3)
        late = sim.Population(1, sim.IF_curr_exp(i_offset=1.0))
        late.record("v")
        sim.Projection(cells, late, sim.AllToAllConnector(), sim.StaticSynapse(weight=1.0))
        for length in (0.1, 0.9, 4.4):
            sim.run(length)
        return stride, trains(cells), np.hstack([learnt, signal(cells).magnitude.ravel(), signal(late).magnitude[:, 0]])

    (stride, spikes, values), (one, same_spikes, same_values) = script("auto"), script("tick")
    assert (stride, one) == pytest.approx((0.5, 0.1))
    assert spikes == same_spikes
    np.testing.assert_allclose(values, same_values, rtol=0, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize("kernel_is_taken", [False, True])
def test_a_change_of_connections_within_a_stride_is_pointed_out(kernel_is_taken):
    if kernel_is_taken:
        import_nest().Create("iaf_psc_exp")
    sim = backends.load("nest")
    sim.setup(min_delay=1.0)
    _, lines = network(sim, sim.IF_curr_exp)
    sim.run(20.0)
    sim.run(0.3)
    lines.set(weight=0.5)
    with pytest.warns(UserWarning, match="last 3 ticks.*exchange='tick'"):
        sim.run(0.7)


@pytest.mark.parametrize(("kind", "interval"), [("IF_curr_delta", 0.1), ("IF_curr_exp", 0.3), ("IF_curr_alpha", 0.1)])
@pytest.mark.parametrize("min_delay", ["auto", 1.0])
def test_going_back_to_time_0_is_the_same_as_building_anew(kind, interval, min_delay):
    def trials(rebuild):
        sim = backends.load("nest")
        sim.setup(min_delay=min_delay)
        cells, lines = network(sim, getattr(sim, kind), interval)
        for length in (20.0, 7.3, 20.0):
            sim.reset()
            cells.set(i_offset=length / 20)
            if rebuild:
                lines.set(weight=1.0)
            sim.run(length)
        return import_nest().biological_time, [(trains(cells, k), signal(cells, segment=k).magnitude) for k in range(3)]

    (long, rewound), (short, rebuilt) = trials(False), trials(True)
    assert short < 21 < long
    for (spikes, v), (same_spikes, same_v) in zip(rewound, rebuilt, strict=True):
        assert spikes == same_spikes
        np.testing.assert_allclose(v, same_v, rtol=0, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize("native", [False, True])
def test_precise_cells_take_no_strides(native):
    """NEST crashes if one starts within a stride."""
    sim = backends.load("nest")
    sim.setup(min_delay=1.0, spike_precision="on_grid" if native else "off_grid")
    kind = sim.native_cell_type("iaf_psc_exp_ps")(I_e=1000.0) if native else sim.IF_curr_exp(i_offset=2.0)
    cell = sim.Population(1, kind)
    cell.record("spikes")
    sim.run(10.0)
    assert trains(cell)[0][0] == pytest.approx(np.log(1.6) * (10 if native else 20), abs=1e-9)


def test_integer_cells_take_strides_too():
    def script(sim):
        sim.setup(min_delay=1.0)
        cells = sim.Population(2, sim.IntegerLIF(trigger=[0.1, -1.0]))
        cells.record(["spikes", "v"])
        sim.Projection(
            cells, cells, sim.FromListConnector([(0, 1, 25.0, 1.3), (1, 0, 9.0, 1.0)]), sim.SingleImpulseLine()
        )
        sim.run(5.0)
        return trains(cells), signal(cells).magnitude.tolist()

    on_brian2, on_nest = on_both(script)
    assert on_brian2 == on_nest
    assert on_nest[0][1]
