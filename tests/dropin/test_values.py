"""Values with units, in arrays of every kind, and drawn at random."""

import neo
import numpy as np
import pandas as pd
import pyNN.random
import pytest
import quantities as pq

from reverbnet import backends
from reverbnet.backends.importing import import_brian2
from reverbnet.models.errors import ValidationError

from support.scenarios import counters, join, sources, trace, trains

_SECONDS = [neo.SpikeTrain(times, units="s", t_stop=1) for times in ([0.00035, 0.002], [0.001, 0.003])]
_MS = np.array([[0.35, 2.0], [1.0, 3.0]])


@pytest.fixture
def sim():
    """None of this depends on the simulator, and NEST starts sooner."""
    module = backends.load("nest")
    module.setup(timestep=0.1)
    return module


@pytest.mark.parametrize(
    "given",
    [
        lambda sim: _SECONDS,
        lambda sim: neo.core.spiketrainlist.SpikeTrainList(_SECONDS),
        lambda sim: [sim.Sequence(train) for train in _SECONDS],
        lambda sim: lambda i: [sim.Sequence(_SECONDS[k]) for k in i],
        lambda sim: [[350 * pq.us, 2 * pq.ms], (1.0, 3)],
        lambda sim: _MS,
        lambda sim: _MS.astype(np.float32),
        lambda sim: _MS / 1000 * pq.s,
        lambda sim: _MS * import_brian2().ms,
        lambda sim: pd.DataFrame(_MS),
        lambda sim: pd.Series(list(_MS), index=[7, 8]),
    ],
)
def test_spike_times_mean_the_same_in_any_form(sim, given):
    made = sim.Population(2, sim.SpikeSourceArray(spike_times=given(sim)))
    made.record("spikes")
    later = sources(sim, [], [])
    later.set(spike_times=given(sim))
    sim.run(4.0)
    assert trains(made) == trains(later) == [[0.4, 2.0], [1.0, 3.0]]


def test_one_train_serves_all_cells_or_one(sim):
    cells = sim.Population(2, sim.SpikeSourceArray(spike_times=_SECONDS[0]))
    cells[1].spike_times = np.arange(1, 3)
    assert [train.value.tolist() for train in cells.get("spike_times")] == [[0.35, 2.0], [1.0, 2.0]]


def test_any_value_may_have_a_unit_that_fits(sim):
    cells = sim.Population(1, sim.IF_curr_exp(tau_m=0.01 * pq.s), initial_values={"v": -0.06 * pq.V})
    cells.set(i_offset=500 * pq.pA)
    steps = sim.StepCurrentSource(times=[0.001, 0.002] * pq.s, amplitudes=[100, 0] * pq.pA)
    line = sim.Projection(cells, cells, sim.AllToAllConnector(), sim.StaticSynapse(delay=0.002 * pq.s))
    assert (*cells.get(["tau_m", "i_offset"]), cells[0].get_initial_value("v")) == pytest.approx((10, 0.5, -60))
    assert (*steps.times, steps.amplitudes[0], line[0].delay, sim.run(0.001 * pq.s)) == pytest.approx((1, 2, 0.1, 2, 1))
    with pytest.raises(ValidationError, match="tau_m: expected a value in ms or a multiple of it, got one in mV"):
        cells.set(tau_m=1 * pq.mV)
    with pytest.raises(ValidationError, match="weight: expected a plain number"):
        line.set(weight=1 * pq.nA)


def test_the_clock_does_not_drift_in_runs_or_callbacks(sim):
    calls = []
    for _ in range(40):
        sim.run(0.25)
    assert sim.get_current_time() == 10.0
    assert sim.run(1.02, callbacks=[lambda t: calls.append(t) or t + 0.04]) == 11.0
    assert calls == pytest.approx([*np.arange(10, 11.01, 0.04), 11.02])


def test_only_the_cells_that_still_follow_a_distribution_are_drawn_again(sim):
    cells = counters(sim, 3)
    cells.initialize(v=sim.RandomDistribution("uniform", (0, 50), rng=sim.NumpyRNG(1)))
    cells[1].set_initial_value("v", 7.0)
    sim.reset()
    drawn = np.random.RandomState(1).uniform(0, 50, 6)
    assert cells.initial_values["v"].evaluate().tolist() == [drawn[3], 7.0, drawn[5]]


@pytest.mark.parametrize(
    "generator", [lambda sim, seed: sim.NativeRNG(seed), lambda _, seed: pyNN.random.NativeRNG(seed)]
)
def test_a_native_generator_follows_its_seed_and_never_repeats_itself(sim, generator):
    def weights(seed, rng_seed):
        sim.setup(rng_seed=rng_seed)
        rng = generator(sim, seed)
        spread = sim.RandomDistribution("uniform", (0.1, 0.2), rng=rng)
        cells = sim.Population(4, sim.IF_cond_exp(cm=spread), initial_values={"gsyn_exc": spread})
        connectors = sim.FixedProbabilityConnector(0.7, rng=rng), sim.FromListConnector([(0, 1), (0, 2)])
        lines = [sim.Projection(cells, cells, each, sim.StaticSynapse(weight=spread)) for each in connectors * 2]
        lines[0].set(weight=spread)
        return [*cells.get("cm"), *(weight for line in lines for weight in line.arrays()["weight"])]

    assert len(set(weights(1, 0))) == len(weights(1, 0))
    assert weights(1, 0) == weights(1, 5) != weights(2, 0)
    assert weights(None, 3) == weights(None, 3) != weights(None, 4)


def test_a_varying_gamma_source_has_the_intervals_of_each_bin(sim):
    kind = sim.SpikeSourceInhGamma(a=[1.0, 9.0], b=[0.002, 0.001], tbins=[0.0, 200.0], start=50.0, duration=350.0)
    source = sim.Population(100, kind)
    source.record("spikes")
    sim.run(450.0)
    found = [np.array(train) for train in trains(source)]
    early, late = (np.hstack([np.diff(t[(a < t) & (t < b)]) for t in found]) for a, b in ((0, 200), (200, 450)))
    assert 50 < min(map(min, found)) < 50.5
    assert 399.5 < max(map(max, found)) <= 400
    assert (early.mean(), early.std(), late.mean(), late.std()) == pytest.approx((2, 2, 9, 3), rel=0.06)


def test_redraw_gives_the_same_input_whatever_came_before(sim):
    def after(lead, key):
        sim.setup(rng_seed=2)
        source, cell = sim.Population(200, sim.SpikeSourceGamma(alpha=20, beta=2000.0)), counters(sim, tau_m=1e6)
        noise = sim.NoisyCurrentSource(mean=0.0, stdev=1.0, dt=0.3)
        assert sim.draws_randomly()
        cell.inject(noise)
        noise.record()
        source.record("spikes")
        sim.run(lead)
        source.spike_arrays(clear=True)
        sim.redraw(key)
        sim.run(5.0)
        cells, times = source.spike_arrays()
        return cells.tolist(), (times - lead).round(6).tolist(), noise.get_data()[-51:].magnitude.tolist()

    assert after(0.0, 1) == after(3.4, 1) != after(3.4, 2)
    assert 80 < len(after(0.0, 1)[0]) < 120  # in equilibrium; from a common start, almost none would fire so soon


def test_changing_one_cell_or_connection_between_runs_leaves_the_others(sim):
    source, cells = sources(sim, [0.2, 1.2]), counters(sim, 2)
    line = join(sim, source, cells, weight=1.0)
    sim.run(1.0)
    line[1].weight = 5.0
    cells[0].v_thresh = 1.5
    sim.run(1.0)
    assert (trains(cells), trace(cells, cell=1)[-1]) == ([[1.3], []], 6.0)
