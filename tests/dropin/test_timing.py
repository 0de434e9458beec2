"""When spikes leave, arrive and are recorded. Each test covers a point on which the bare simulators differ."""

import numpy as np
import pytest

from reverbnet import backends
from reverbnet.models.errors import BackendError

from support.scenarios import counters, join, signal, sources, trace, trains


def test_a_chain_fires_exactly_one_delay_after_each_spike(sim):
    chain = counters(sim, 3)
    join(sim, sources(sim, [0.0]), chain[:1], delay=0.1)
    sim.Projection(chain, chain, sim.FromListConnector([(0, 1, 100, 0.3), (1, 2, 100, 2.9)]))
    sim.run(5)
    assert trains(chain) == [[0.1], [0.4], [3.3]]


def test_input_spikes_in_the_first_ticks_all_arrive(sim):
    source, cell = sources(sim, [0.0, 0.1, 0.2]), counters(sim)
    join(sim, source, cell, weight=1.0)
    sim.run(0.4)
    assert trains(source) == [[0.0, 0.1, 0.2]]
    assert trace(cell).tolist() == [0, 1, 2, 3, 3]


def test_a_loop_with_the_smallest_delay_fires_at_every_tick(sim):
    cell = counters(sim)
    join(sim, sources(sim, [0.0]), cell)
    join(sim, cell, cell)
    sim.run(0.5)
    assert trains(cell) == [[0.1, 0.2, 0.3, 0.4, 0.5]]


def test_times_between_ticks_go_to_the_nearest_and_halves_up(sim):
    source, cells = sources(sim, [0.15, 1.03, 2.07, 3.05]), counters(sim, 3)
    sim.Projection(source, cells, sim.FromListConnector([(0, 0, 100, 0.14), (0, 1, 100, 0.15), (0, 2, 100, 0.25)]))
    sim.run(4)
    assert trains(source) == [[0.2, 1.0, 2.1, 3.1]]
    assert trains(cells) == [[0.3, 1.1, 2.2, 3.2], [0.4, 1.2, 2.3, 3.3], [0.5, 1.3, 2.4, 3.4]]


def test_several_spikes_of_a_source_in_one_tick_all_count(sim):
    source, cell = sources(sim, [0.0, 0.0, 0.2, 0.21, 0.19]), counters(sim)
    join(sim, source, cell, weight=1.0)
    sim.run(0.4)
    assert trains(source) == [[0.0, 0.0, 0.2, 0.2, 0.2]]
    assert trace(cell).tolist() == [0, 2, 2, 5, 5]


def test_a_cell_is_deaf_for_exactly_its_refractory_period(sim):
    cells = counters(sim, 5, tau_refrac=[0.0, 0.1, 0.3, 0.34, 0.36])
    join(sim, sources(sim, np.arange(10) / 10), cells)
    sim.run(1.0)
    assert [train[:2] for train in trains(cells)] == [[0.1, 0.2], [0.1, 0.3], [0.1, 0.5], [0.1, 0.5], [0.1, 0.6]]


def test_reaching_the_threshold_exactly_fires(sim):
    cells = sim.Population(2, sim.IF_curr_delta(v_rest=-65.0, v_thresh=-50.0))
    cells.record("spikes")
    sim.Projection(sources(sim, [1.0]), cells, sim.FromListConnector([(0, 0, 15.0, 1.0), (0, 1, 15.0 - 1e-12, 1.0)]))
    sim.run(3)
    assert trains(cells) == [[2.0], []]


def test_small_weights_add_up_with_the_rounding_of_plain_floats(sim):
    cell = counters(sim, v_rest=-65.0, v_reset=-65.0, v_thresh=-64.0)
    cell.initialize(v=-65.0)
    join(sim, sources(sim, np.arange(12.0)), cell, weight=0.1)
    sim.run(12)
    assert trains(cell) == [[10.1]]  # ten times 0.1 is 0.9999999999999999, so it takes an eleventh


def test_a_voltage_jump_shows_in_the_sample_of_its_arrival(sim):
    cell = counters(sim)
    cell.initialize(v=2.0)
    join(sim, sources(sim, [0.1]), cell, weight=5.0, delay=0.2)
    sim.run(0.4)
    assert signal(cell).times.magnitude == pytest.approx([0, 0.1, 0.2, 0.3, 0.4])
    assert trace(cell).tolist() == [2, 2, 2, 7, 7]


def test_nothing_moves_before_time_zero(sim):
    cell = sim.Population(1, sim.IF_curr_delta(tau_m=1.0), initial_values={"v": -55.0})
    cell.record("v")
    sim.run(0.2)
    assert trace(cell) == pytest.approx(-65 + 10 * np.exp([0, -0.1, -0.2]), abs=1e-12)


@pytest.mark.parametrize("dt", [1.0, 0.25, 0.0125, 1 / 3])
def test_other_timesteps_keep_the_timing(sim, dt):
    sim.setup(timestep=dt)
    cell = counters(sim)
    join(sim, sources(sim, [0.0, 7 * dt]), cell, delay=3 * dt)
    assert sim.run(10 * dt) == pytest.approx(10 * dt)
    assert trains(cell) == [pytest.approx([3 * dt, 10 * dt])]
    assert len(trace(cell)) == 11


def test_a_generous_min_delay_moves_nothing(sim):
    sim.setup(timestep=0.1, min_delay=1.0, max_delay=5.0)
    cell = counters(sim)
    sim.Projection(sources(sim, [0.0, 0.3]), cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=100.0))
    sim.run(1.3)
    assert trains(cell) == [[1.0, 1.3]]
    assert (sim.get_min_delay(), sim.get_max_delay(), len(trace(cell))) == (1.0, 5.0, 14)


def test_a_spike_set_for_the_present_time_is_sent_once(sim):
    source, cell = sources(sim, [1.0], []), counters(sim)
    join(sim, source, cell, weight=1.0, delay=0.2)
    sim.run(1.0)
    source.set(spike_times=[[1.0, 1.1], [1.0]])
    sim.run(0.4)
    assert trains(source) == [[1.0, 1.1], [1.0]]
    assert trace(cell)[10:].tolist() == [0, 0, 2, 3, 3]


def test_nest_refuses_a_spike_for_the_present_time_that_it_cannot_deliver():
    sim = backends.load("nest")
    sim.setup(timestep=0.1)
    source = sources(sim, [])
    join(sim, source, counters(sim), delay=0.1)
    sim.run(1.0)
    source.set(spike_times=[1.0])
    with pytest.raises(BackendError, match="1 ms is the present time"):
        sim.run(1.0)


def test_new_spikes_in_the_past_are_reported(sim):
    source = sources(sim, [0.5])
    sim.run(1.0)
    source.set(spike_times=[0.5, 0.7, 1.5])
    with pytest.warns(UserWarning, match="1 new spike.*first at 0.7 ms"):
        sim.run(1.0)
    assert trains(source) == [[0.5, 1.5]]
