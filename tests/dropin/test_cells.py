"""The standard cells against closed forms and against SciPy's solution of their equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from reverbnet.models.errors import BackendError, ValidationError

from support.scenarios import join, on_both, signal, sources, trace, trains

TIMES = np.arange(101) / 10
SINCE_ARRIVAL = np.maximum(TIMES - 1.0, 0)


def response(sim, celltype, weight, receptor="excitatory"):
    """A cell that one spike reaches at 1 ms."""
    cell = sim.Population(1, celltype)
    cell.record(celltype.recordable)
    join(sim, sources(sim, [0.5]), cell, weight, 0.5, receptor_type=receptor)
    sim.run(10)
    return cell


def solved(slope, start, times=TIMES):
    return solve_ivp(slope, times[[0, -1]], start, "LSODA", times, rtol=1e-10, atol=1e-12, max_step=0.05).y


def test_an_exponential_current_gives_the_difference_of_two_exponentials(sim):
    cell = response(sim, sim.IF_curr_exp(cm=0.5, tau_m=10.0, tau_syn_I=2.0), -1.0, "inhibitory")
    expected = -65 - (10 * 2 / (10 - 2) / 0.5) * (np.exp(-SINCE_ARRIVAL / 10) - np.exp(-SINCE_ARRIVAL / 2))
    assert trace(cell) == pytest.approx(expected, abs=1e-10)


def test_equal_time_constants_are_no_singularity(sim):
    cell = response(sim, sim.IF_curr_exp(tau_m=5.0, tau_syn_E=5.0), 1.0)
    assert trace(cell) == pytest.approx(-65 + SINCE_ARRIVAL * np.exp(-SINCE_ARRIVAL / 5), abs=1e-10)


def test_an_alpha_current_peaks_at_its_weight(sim):
    cell = response(sim, sim.IF_curr_alpha(tau_m=2.0, tau_syn_E=2.0), 1.0)
    assert trace(cell) == pytest.approx(-65 + np.e / 2 * SINCE_ARRIVAL**2 / 2 * np.exp(-SINCE_ARRIVAL / 2), abs=1e-10)


@pytest.mark.parametrize("name", ["IF_curr_delta", "IF_curr_exp", "IF_curr_alpha", "IF_cond_exp", "IF_cond_alpha"])
def test_a_constant_current_gives_the_textbook_interval(sim, name):
    cell = sim.Population(1, getattr(sim, name)(i_offset=3.0, tau_refrac=2.0))
    cell.record("spikes")
    sim.run(22)
    assert trains(cell) == [[5.8, 13.6, 21.4]]  # 20 ln(60 / 45) = 5.75 ms to charge, then 2 ms of rest


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("IF_cond_exp", lambda t: (t >= 0) * np.exp(-t / 2)),
        ("IF_cond_alpha", lambda t: (t >= 0) * t / 2 * np.exp(1 - t / 2)),
    ],
)
def test_an_inhibitory_conductance_pulls_to_its_reversal_potential(sim, name, shape):
    cell = response(sim, getattr(sim, name)(tau_syn_I=2.0, e_rev_I=-80.0), 0.3, "inhibitory")
    [v] = solved(lambda t, v: (-65 - v) / 20 + 0.3 * shape(t - 1) * (-80 - v), [-65.0])
    assert trace(cell, "gsyn_inh") == pytest.approx(0.3 * shape(TIMES - 1), abs=1e-6)
    assert not trace(cell, "gsyn_exc").any()
    assert trace(cell) == pytest.approx(v, abs=1e-5)


def test_a_synapse_faster_than_the_tick_stays_stable(sim):
    cell = response(sim, sim.IF_cond_exp(tau_syn_E=0.02, tau_m=1e9), 1.0)
    assert trace(cell)[-1] == pytest.approx(-65 * np.exp(-0.02), abs=1e-3)


def test_adaptation_conductances_jump_at_a_spike(sim):
    cell = sim.Population(1, sim.IF_cond_exp_gsfa_grr(q_sfa=10.0, tau_sfa=50.0), initial_values={"v": -49.0})
    cell.record(["spikes", "g_s"])
    sim.run(5.1)
    assert trains(cell) == [[0.1]]
    assert trace(cell, "g_s")[[0, 1, -1]] == pytest.approx([0, 10, 10 * np.exp(-0.1)])


@pytest.mark.parametrize("name", ["EIF_cond_exp_isfa_ista", "EIF_cond_alpha_isfa_ista"])
def test_the_adaptive_exponential_cell_fires_when_its_equations_say(sim, name):
    cell = sim.Population(1, getattr(sim, name)(i_offset=1.5, tau_refrac=1.0))
    cell.record(["spikes", "v", "w"])
    sim.run(10)

    def slope(t, y):
        v, w = min(y[0], -40), y[1]
        return (-70.6 - v + 2 * np.exp((v + 50.4) / 2)) / 9.3667 + (1.5 - w) / 0.281, (0.004 * (v + 70.6) - w) / 144

    v, w = solved(slope, [-70.6, 0.0])
    spike = np.argmax(v >= -40)
    assert trains(cell) == [[TIMES[spike]]]
    assert trace(cell)[:spike] == pytest.approx(v[:spike], abs=1e-3)
    assert trace(cell, "w")[spike] == pytest.approx(w[spike] + 0.0805, abs=2e-4)
    assert (trace(cell)[spike : spike + 12] == -70.6).tolist() == [True] * 11 + [False]


def test_izhikevich_takes_euler_steps(sim):
    cell = response(sim, sim.Izhikevich(i_offset=0.01, d=8.0), 5.0)
    v, u, expected = -70.0, -14.0, [-70.0]
    for tick in range(1, 101):
        v, u = v + 0.1 * (0.04 * v * v + 5 * v + 140 - u + 10) + 5 * (tick == 10), u + 0.1 * 0.02 * (0.2 * v - u)
        v, u = (-65.0, u + 8) if v >= 30 else (v, u)
        expected.append(v)
    assert trace(cell) == pytest.approx(expected, abs=1e-9)
    assert trains(cell) == [[expected.index(-65.0) / 10]]


def test_hodgkin_huxley_reports_one_spike_just_after_each_peak():
    def script(sim):
        sim.setup(timestep=0.1)
        cell = sim.Population(1, sim.HH_cond_exp(i_offset=1.0))
        cell.record(["spikes", "v", "gsyn_inh"])
        join(sim, sources(sim, [0.5]), cell, 0.01, 0.5, receptor_type="inhibitory")
        sim.run(5)
        sim.run(20)
        v = trace(cell)
        peaks = 1 + np.flatnonzero((v[1:-1] > 0) & (v[1:-1] >= v[:-2]) & (v[1:-1] > v[2:]))
        assert peaks.size == 3
        assert trains(cell) == [((peaks + 1) / 10).tolist()]
        assert trace(cell, "gsyn_inh")[:101] == pytest.approx(
            0.01 * (TIMES >= 1) * np.exp(-SINCE_ARRIVAL / 2), abs=1e-8
        )
        return trains(cell)

    on_brian2, on_nest = on_both(script)
    assert on_brian2 == on_nest


@pytest.mark.parametrize(
    ("name", "weight", "tolerance"),
    [
        ("IF_curr_exp", 0.6, 1e-11),
        ("IF_curr_alpha", 5.0, 1e-11),
        ("IF_cond_exp", 0.02, 1e-6),
        ("IF_cond_alpha", 0.15, 1e-3),
        ("IF_cond_exp_gsfa_grr", 0.02, 1e-3),
        ("EIF_cond_exp_isfa_ista", 0.01, 0.5),
        ("Izhikevich", 4.0, 1e-8),
    ],
)
def test_a_recurrent_network_of_each_cell_is_the_same_on_both(name, weight, tolerance):
    def script(sim):
        sim.setup(timestep=0.1)
        rng, kind = sim.NumpyRNG(seed=1), getattr(sim, name)
        noise, cells = sim.Population(20, sim.SpikeSourcePoisson(rate=100.0)), sim.Population(20, kind())
        cells.record(["spikes", "v"])
        connector = sim.FixedProbabilityConnector(0.4, rng=rng)
        delay = sim.RandomDistribution("uniform", (0.1, 3.0), rng=rng)
        sim.Projection(noise, cells, connector, sim.StaticSynapse(weight=weight, delay=delay))
        inhibition = sim.StaticSynapse(weight=weight / 3 if kind.conductance_based else -weight / 3, delay=delay)
        sim.Projection(cells, cells, connector, inhibition, receptor_type="inhibitory")
        sim.run(60)
        return trains(cells), signal(cells).magnitude

    (spikes, v), (nest_spikes, nest_v) = on_both(script)
    assert sum(map(len, spikes)) > 20
    assert spikes == nest_spikes
    assert abs(v - nest_v).max() < tolerance


def test_values_read_back_as_given(sim):
    cells = sim.Population(3, sim.IF_cond_exp(tau_refrac=0.23, tau_m=lambda i: 10.0 + i))
    sim.run(0.1)
    cells[1:].set(cm=[0.3, 0.7])
    cells[0].v_thresh = -51.5
    assert cells.get("tau_refrac") == 0.23
    assert [column.tolist() for column in cells.get(["tau_m", "cm"])] == [[10, 11, 12], [1, 0.3, 0.7]]
    assert (cells[0].v_thresh, cells[1:].get("v_thresh")) == (-51.5, -50)


def test_an_assembly_shares_arrays_out_among_its_populations(sim):
    first, second = sim.Population(1, sim.IF_curr_exp()), sim.Population(3, sim.IF_cond_exp())
    both = first + second[1:]
    both.set(tau_m=[1.0, 2.0, 3.0])
    both.initialize(v=np.array([-61.0, -62.0, -63.0]))
    second[0].set_initial_value("v", -60.0)
    assert (first.get("tau_m"), second.get("tau_m").tolist()) == (1, [20, 2, 3])
    assert [cell.get_initial_value("v") for cell in second] == [-60, -62, -63]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"tau_m": 0.0}, "tau_m: expected a number above 0, got 0"),
        ({"tau_refrac": -1.0}, "tau_refrac: expected 0 or more"),
        ({"cm": np.nan}, "cm: expected a number"),
        ({"v_reset": -50.0}, "v_reset: expected a voltage below v_thresh"),
    ],
)
def test_bad_parameters_are_refused_and_change_nothing(sim, parameters, message):
    with pytest.raises(ValidationError, match=message):
        sim.Population(2, sim.IF_curr_exp(**parameters))
    cells = sim.Population(2, sim.IF_curr_exp())
    with pytest.raises(ValidationError, match=message):
        cells.set(i_offset=1.0, **parameters)
    assert (cells.get("i_offset"), sim.populations()) == (0, [cells])


def test_what_cannot_be_done_says_so(sim):
    cells = sim.Population(1, sim.IF_curr_exp())
    with pytest.raises(BackendError, match="isyn_exc of IF_curr_exp can only start at 0"):
        cells.initialize(isyn_exc=1.0)
    with pytest.raises(ValidationError, match="V: expected a state variable"):
        cells.initialize(V=1.0)
    with pytest.raises(sim.errors.NonExistentParameterError):
        cells.set(tau=1.0)
    with pytest.raises(BackendError, match="ElectricalSynapse is not supported"):
        sim.ElectricalSynapse()
