"""Several runs, changes between them, reset() and setup()."""

import gc
import weakref

import numpy as np
import pytest

from reverbnet import backends
from reverbnet.models.errors import BackendError

from support.scenarios import counters, join, on_both, signal, sources, trace, trains


def busy_network(sim, **options):
    sim.setup(timestep=0.1, rng_seed=5, **options)
    rng = sim.NumpyRNG(seed=2)
    delays = sim.RandomDistribution("uniform", (0.1, 3.0), rng=rng)
    noise = sim.Population(30, sim.SpikeSourcePoisson(rate=150.0))
    cells = sim.Population(40, sim.IF_curr_delta(tau_refrac=1.0))
    cells.initialize(v=sim.RandomDistribution("uniform", (-65.0, -51.0), rng=rng))
    for pre, weight in ((noise, 1.5), (cells[:30], 2.0), (cells[30:], -4.0)):
        synapse = sim.StaticSynapse(weight=weight, delay=delays)
        sim.Projection(pre, cells, sim.FixedProbabilityConnector(0.3, rng=rng), synapse)
    sim.NoisyCurrentSource(mean=0.1, stdev=1.0, dt=0.3).inject_into(cells[::3])
    cells.record(["spikes", "v"])
    return cells


def outcome(cells):
    return trains(cells), signal(cells).magnitude


def assert_alike(one, other):
    assert sum(map(len, one[0])) > 100
    assert one[0] == other[0]
    np.testing.assert_allclose(one[1], other[1], atol=1e-10, rtol=0)


def run_whole(sim, **options):
    cells = busy_network(sim, **options)
    sim.run(120)
    return outcome(cells)


def test_a_random_recurrent_network_is_the_same_on_both():
    assert_alike(*on_both(run_whole))


def test_how_a_run_is_cut_up_changes_nothing(sim):
    whole = run_whole(sim)
    cells = busy_network(sim)
    for duration in (0, 0.1, 0.1, 0.2, 0.3, 33.3, 0, 66):
        sim.run(duration)
    assert sim.run_until(120) == sim.get_current_time() == 120
    assert_alike(whole, outcome(cells))


def test_threads_change_nothing():
    sim = backends.load("nest")
    assert_alike(run_whole(sim), run_whole(sim, threads=3))


def test_a_run_of_many_seconds_loses_nothing(sim):
    sim.setup(timestep=1.0)
    source, cell = sources(sim, [19_999, 20_000, 20_001]), counters(sim)
    join(sim, source, cell, delay=1.0)
    sim.run(20_005)
    assert trains(cell) == [[20_000, 20_001, 20_002]]
    assert np.isfinite(trace(cell)).sum() == 20_006


def test_callbacks_come_at_the_times_they_ask_for(sim):
    seen = []
    sim.run(1.0, callbacks=[lambda t: seen.append(t) or t + 0.4])
    assert seen == [0, 0.4, 0.8, 1.0]


def test_reset_drops_spikes_under_way_and_refractoriness(sim):
    source, cell = sources(sim, [0.0, 0.9]), counters(sim, tau_refrac=5.0)
    cell.initialize(v=3.0)
    join(sim, source, cell, delay=0.5)
    sim.run(1.0)
    sim.reset(annotations={"trial": "first"})
    assert sim.get_current_time() == 0
    source.set(spike_times=[0.2])
    sim.run(1.0)
    first, second = cell.get_data().segments
    assert [trains(cell, 0), trains(cell, 1)] == [[[0.5]], [[0.7]]]
    assert trace(cell, segment=0)[:6].tolist() == [3, 3, 3, 3, 3, 0]
    assert trace(cell, segment=1)[:8].tolist() == [3, 3, 3, 3, 3, 3, 3, 0]
    assert (first.annotations, second.annotations) == ({"trial": "first"}, {})


def test_reset_draws_random_initial_values_again(sim):
    cells = counters(sim, 3)
    cells.initialize(v=sim.RandomDistribution("uniform", (0, 50), rng=sim.NumpyRNG(seed=1)))
    for _ in range(2):
        sim.run(0.1)
        sim.reset()
    drawn = np.random.RandomState(1).uniform(0, 50, (2, 3)).tolist()
    assert [signal(cells, segment=k).magnitude[0].tolist() for k in (0, 1)] == drawn


def test_parameters_and_state_can_change_between_runs(sim):
    cells = counters(sim, 3)
    cells.initialize(v=10.0)
    sim.run(0.1)
    cells[0:1].set(v_thresh=10.0)
    cells[1:2].set(v_rest=-7.0)
    cells[2:3].initialize(v=20.0)
    sim.run(0.1)
    assert signal(cells).magnitude.tolist() == [[10, 10, 10], [10, 10, 10], [0, 10, 20]]
    assert trains(cells) == [[0.2], [], []]


def test_spikes_under_way_keep_their_weight_and_delay(sim):
    cell = counters(sim)
    projection = join(sim, sources(sim, [0.0, 0.1, 0.5]), cell, weight=1.0, delay=0.4)
    sim.run(0.2)
    projection.set(weight=5.0)
    sim.run(0.1)
    projection.set(weight=10.0, delay=0.2)
    sim.run(0.5)
    assert trace(cell).tolist() == [0, 0, 0, 0, 1, 2, 2, 12, 12]


def test_a_longer_delay_holds_from_the_present_tick_on(sim):
    cell = counters(sim)
    projection = join(sim, sources(sim, [0.1, 0.2, 0.3]), cell, weight=1.0, delay=0.3)
    sim.run(0.2)
    projection[0].delay = 0.7
    sim.run(0.8)
    assert np.flatnonzero(np.diff(trace(cell))).tolist() == [4 - 1, 9 - 1, 10 - 1]


def test_parts_added_between_runs_leave_spikes_under_way_alone(sim):
    source, cells = sources(sim, [0.4], [], [0.2]), counters(sim, 3)
    sim.Projection(source, cells, sim.FromListConnector([(2, 2, 1.0, 0.1)]))
    sim.run(0.2)
    late = counters(sim)
    sim.Projection(source, cells, sim.FromListConnector([(0, 0, 7.0, 0.1), (1, 1, 9.0, 0.1), (2, 1, 5.0, 0.1)]))
    join(sim, source, late, weight=3.0, delay=2.0)
    sim.run(2.2)
    assert signal(cells).magnitude[[2, 3, 4, 5]].tolist() == [[0, 0, 0], [0, 0, 1], [0, 0, 1], [7, 0, 1]]
    assert float(signal(late).t_start) == 0.2
    assert trace(late)[-2:].tolist() == [0, 3]


def test_setup_starts_afresh_and_old_data_stay_readable(sim):
    old = sources(sim, [0.3])
    sim.run(1.0)
    sim.setup(timestep=0.5)
    new = counters(sim)
    assert (sim.get_current_time(), sim.get_time_step(), sim.populations()) == (0, 0.5, [new])
    assert trains(old) == [[0.3]]
    with pytest.raises(BackendError, match="before the last setup"):
        join(sim, old, new, delay=0.5)


def test_a_run_that_failed_cannot_be_continued(sim):
    source = sources(sim, [0.3])
    steps = sim.StepCurrentSource(times=[1.0, 2.0], amplitudes=[1.0])
    with pytest.raises(ValueError, match="amplitudes: expected one for each of 2 times"):
        sim.run(1.0)
    steps.amplitudes = [1.0, 2.0]
    with pytest.raises(BackendError, match="did not finish"):
        sim.run(1.0)
    sim.reset()
    sim.run(1.0)
    assert trains(source) == [[0.3]]


def test_setup_lets_go_of_the_last_network(sim):
    cells = counters(sim, 2)
    join(sim, sources(sim, [0.1]), cells[1:])
    sim.run(1)
    assert cells[1].parent is cells
    watched = [weakref.ref(part) for part in (cells, sim.simulator.state.engine)]
    del cells
    sim.setup()
    gc.collect()
    assert [reference() for reference in watched] == [None, None]
