"""Random spike sources and current sources."""

import numpy as np
import pytest

from reverbnet.models.errors import ValidationError

from support.scenarios import counters, on_both, signal, trace, trains


def recorded(sim, size, celltype):
    population = sim.Population(size, celltype)
    population.record("spikes")
    return population


def intervals(population):
    cells, times = population.spike_arrays()
    order = np.argsort(cells, kind="stable")
    return np.diff(times[order])[np.diff(cells[order]) == 0]


def test_poisson_spikes_follow_the_seed_alone():
    def script(sim, seed=3):
        sim.setup(timestep=0.1, rng_seed=seed)
        first, second = (recorded(sim, 2, sim.SpikeSourcePoisson(rate=200.0)) for _ in range(2))
        sim.run(50)
        sim.reset()
        sim.run(50)
        assert len({tuple(train) for train in trains(first, 0) + trains(first, 1) + trains(second)}) == 6
        return trains(first)

    on_brian2, on_nest = on_both(script)
    assert on_brian2 == on_nest != on_both(lambda sim: script(sim, seed=4))[0]


def test_poisson_sources_keep_their_rate_start_and_duration(sim):
    noise = recorded(sim, 3, sim.SpikeSourcePoisson(rate=[0.0, 1000.0, 50_000.0], start=20.0, duration=200.0))
    sim.run(250)
    silent, slow, fast = trains(noise)
    assert (silent, fast[0], fast[-1]) == ([], 20.1, 220.0)
    assert len(slow) == pytest.approx(200, abs=4 * 200**0.5)
    assert len(fast) == pytest.approx(10_000, abs=400)


def test_a_new_rate_holds_from_the_next_tick(sim):
    noise = recorded(sim, 1, sim.SpikeSourcePoisson(rate=0.0))
    for rate in (200_000.0, 0.0):
        sim.run(1.0)
        noise.set(rate=rate)
    sim.run(1.0)
    assert sorted(set(trains(noise)[0])) == [tick / 10 for tick in range(11, 21)]


@pytest.mark.parametrize(
    ("name", "parameters", "cv", "shortest"),
    [
        ("SpikeSourcePoisson", {"rate": 200.0}, 1.0, 0.0),
        ("SpikeSourcePoissonRefractory", {"rate": 200.0, "tau_refrac": 3.0}, 0.4, 3.0),
        ("SpikeSourceGamma", {"alpha": 4, "beta": 800.0}, 0.5, 0.0),
    ],
)
def test_intervals_have_the_mean_and_spread_of_their_process(sim, name, parameters, cv, shortest):
    noise = recorded(sim, 40, getattr(sim, name)(**parameters))
    sim.run(500)
    gaps = intervals(noise)
    assert (gaps.mean(), gaps.std() / gaps.mean()) == pytest.approx((5.0, cv), rel=0.06)
    assert gaps.min() >= shortest - 1e-9


def current_into(cells):
    """With 0.1 nF, 1 nA adds 1 mV in a tick."""
    return np.diff(signal(cells).magnitude, axis=0).T


def test_a_dc_source_flows_from_start_to_stop(sim):
    cells = counters(sim, 5, cm=0.1, tau_m=1e8)
    for cell, start in zip(cells, (0.0, 0.1, 0.2, 0.3, 0.4), strict=True):
        cell.inject(sim.DCSource(amplitude=2.0, start=start, stop=start + 0.2))
    sim.run(0.7)
    np.testing.assert_allclose(current_into(cells), 2 * (np.eye(5, 7) + np.eye(5, 7, 1)), atol=1e-6)


def test_sources_add_to_each_other_and_to_the_offset(sim):
    cells = counters(sim, 2, cm=0.1, tau_m=1e8, i_offset=1.0)
    cells.inject(sim.DCSource(amplitude=2.0))
    sim.StepCurrentSource(times=[0.1, 0.3, 0.4], amplitudes=[4.0, -8.0, 0.0]).inject_into(cells[1:])
    sim.run(0.6)
    np.testing.assert_allclose(current_into(cells), [[3] * 6, [3, 7, 7, -5, 3, 3]], atol=1e-6)


def test_a_change_between_runs_acts_at_once(sim):
    cell = counters(sim, cm=0.1, tau_m=1e8)
    source = sim.DCSource(amplitude=1.0, start=0.2)
    source.inject_into(cell)
    sim.run(0.4)
    source.amplitude = 3.0
    cell.set(i_offset=0.5)
    sim.run(0.3)
    assert source.amplitude == 3
    assert trace(cell) == pytest.approx([0, 0, 0, 1, 2, 5.5, 9, 12.5])


def test_an_ac_source_has_its_phase_at_its_start(sim):
    cell = counters(sim, cm=0.1, tau_m=1e8)
    source = sim.ACSource(amplitude=1.0, offset=2.0, frequency=2500.0, phase=90.0, start=0.1, stop=0.6)
    source.inject_into(cell)
    source.record()
    sim.run(0.3)
    sim.run(0.4)
    assert current_into(cell)[0] == pytest.approx([0, 3, 2, 1, 2, 3, 0], abs=1e-6)
    assert source.get_data().magnitude.ravel() == pytest.approx([0, 3, 2, 1, 2, 3, 0, 0])


def test_noise_is_held_for_its_dt_and_is_the_sources_own(sim):
    cells = counters(sim, 3, cm=0.1, tau_m=1e8, v_thresh=1e9)
    for some in (cells[:2], cells[2:]):
        some.inject(sim.NoisyCurrentSource(mean=1.0, stdev=2.0, dt=0.2))
    sim.run(200)
    first, second, third = current_into(cells)
    assert first[::2] == pytest.approx(first[1::2], abs=1e-6)
    assert first == pytest.approx(second)
    assert (first.mean(), first.std(), np.corrcoef(first, third)[0, 1]) == pytest.approx((1, 2, 0), abs=0.2)


def test_bad_inputs_are_refused(sim):
    with pytest.raises(ValidationError, match="spike_times: expected finite times of 0 or more, got -1"):
        sim.Population(1, sim.SpikeSourceArray(spike_times=[-1.0]))
    with pytest.raises(ValidationError, match="rate: expected 0 or more"):
        sim.Population(1, sim.SpikeSourcePoisson(rate=-1.0))
    with pytest.raises(ValidationError, match="times: expected rising times"):
        sim.StepCurrentSource(times=[2.0, 1.0], amplitudes=[1.0, 1.0])
    with pytest.raises(ValidationError, match="tau_m: expected at most 1e9 ms in a cell with a current"):
        counters(sim).inject(sim.DCSource())
    with pytest.raises(TypeError, match="Can't inject"):
        sim.DCSource().inject_into(sim.Population(1, sim.SpikeSourcePoisson()))
