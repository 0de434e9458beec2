"""The four-compartment cell in NEST and on Brian2, against the same cell in NEURON."""

from functools import cache

import numpy as np
import pytest

from reverbnet import backends
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.cell import FourCompartmentHH, resting_state, steady_gates

from support.neuron_twin import cell_spikes

BACKENDS = ("nest", "brian2")
DURATION = 120.0
EXCITATION = np.unique(np.random.default_rng(1).integers(2, 1200, 40)) / 10
INHIBITION = np.array([20.0, 31.5, 70.3])
OTHER_CELL = {
    "soma_diameter": 24.0,
    "soma_length": 35.0,
    "dendrite_length": 150.0,
    "dendrite_diameter": 1.5,
    "axon_length": 60.0,
    "axon_diameter": 1.0,
    "r_membrane": 0.4,
    "r_axial": 1.0,
    "c_membrane": 0.009,
    "density_Na": 1400.0,
    "density_K": 330.0,
    "e_rev_Na": 52.0,
    "e_rev_K": -78.0,
    "e_leak_soma": -56.0,
    "e_leak_passive": -68.0,
    "v_offset": -67.0,
    "e_rev_E": 0.0,
    "e_rev_I": -75.0,
    "tau_syn_E": 1.5,
    "tau_syn_I": 8.0,
    "v_thresh": -10.0,
}
SYNAPTIC = [("excitatory", 0.003, EXCITATION), ("inhibitory", 0.004, INHIBITION)]
CASES = {
    "weak step": {"steps": [(0.15, 10.0, 110.0)]},
    "step": {"steps": [(0.4, 5.0, 115.0)]},
    "strong step": {"steps": [(1.0, 0.5, 115.0)]},
    "no dead time": {"steps": [(1.2, 0.5, 115.0)], "parameters": {"tau_refrac": 0.0}},
    "rebound": {"steps": [(-0.4, 5.0, 30.0)]},
    "dead time": {"steps": [(0.6, 5.0, 115.0)], "parameters": {"tau_refrac": 20.0}},
    "synapses": {"inputs": SYNAPTIC},
    "other cell": {"inputs": SYNAPTIC, "steps": [(0.1, 50.0, 90.0)], "parameters": OTHER_CELL},
    "fastest membrane": {"steps": [(0.4, 5.0, 115.0)], "parameters": {"c_membrane": 0.005}},
    "stubby dendrites": {"inputs": SYNAPTIC, "parameters": {"dendrite_length": 20.0, "dendrite_diameter": 8.0}},
}


@cache
def reference(case):
    return cell_spikes(DURATION, **CASES[case])


@cache
def simulated(backend, dt=0.1, threads=1):
    """Every case in a cell of its own: the spike times of each, and the recorded voltages."""
    sim = backends.load(backend)
    sim.setup(timestep=dt, threads=threads)
    parameters = {
        name: [case.get("parameters", {}).get(name, default) for case in CASES.values()]
        for name, default in FourCompartmentHH.default_parameters.items()
    }
    cells = sim.Population(len(CASES), sim.FourCompartmentHH(**parameters))
    cells.initialize(**steady_gates(-70 - np.array(parameters["v_offset"])))
    for index, case in enumerate(CASES.values()):
        cell = cells[index : index + 1]
        for amplitude, start, stop in case.get("steps", ()):
            cell.inject(sim.DCSource(amplitude=amplitude, start=start, stop=stop))
        for receptor, weight, arrivals in case.get("inputs", ()):
            source = sim.Population(1, sim.SpikeSourceArray(spike_times=arrivals - 0.1))
            synapse = sim.StaticSynapse(weight=weight, delay=0.1)
            sim.Projection(source, cell, sim.AllToAllConnector(), synapse, receptor_type=receptor)
    cells.record(FourCompartmentHH.recordable)
    sim.run(DURATION)
    segment = cells.get_data().segments[0]
    spikes = {case: train.magnitude for case, train in zip(CASES, segment.spiketrains, strict=True)}
    return spikes, {signal.name: signal.magnitude for signal in segment.analogsignals}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("case", CASES)
def test_spike_times_are_within_a_tenth_of_a_millisecond_of_neurons(backend, case):
    assert reference(case).size
    assert simulated(backend)[0][case] == pytest.approx(reference(case), abs=0.1)


def test_both_simulators_give_the_same_spikes_and_traces():
    (nest_spikes, nest_traces), (brian_spikes, brian_traces) = map(simulated, BACKENDS)
    for case in CASES:
        assert nest_spikes[case].tolist() == brian_spikes[case].tolist()
    for name in FourCompartmentHH.default_initial_values:
        np.testing.assert_allclose(nest_traces[name], brian_traces[name], rtol=1e-4, atol=1e-4, err_msg=name)


@pytest.mark.parametrize(("backend", "dt"), [("nest", 0.025), ("nest", 0.005), ("brian2", 0.05)])
def test_spike_times_converge_as_dt_shrinks(backend, dt):
    for case, spikes in simulated(backend, dt)[0].items():
        assert spikes == pytest.approx(reference(case), abs=0.7 * dt), case


def test_the_voltage_converges_with_the_fourth_power_of_dt():
    step = list(CASES).index("step")
    exact = simulated("nest", 0.005)[1]["v"][::20, step]
    coarse, fine = (abs(simulated("nest", 0.1 / k)[1]["v"][::k, step] - exact).max() for k in (2, 4))
    assert coarse / fine > 10


@pytest.mark.parametrize("backend", BACKENDS)
def test_one_action_potential_is_one_spike(backend):
    spikes, traces = simulated(backend)
    for case in ("weak step", "step", "strong step", "no dead time", "rebound"):
        above = traces["v"][:, list(CASES).index(case)] >= 0
        assert np.sum(above[1:] & ~above[:-1]) == spikes[case].size


def test_threads_change_nothing():
    for case in CASES:
        assert simulated("nest", threads=2)[0][case].tolist() == simulated("nest")[0][case].tolist()


def test_a_synapse_peaks_at_its_weight_after_its_time_constant():
    conductance = simulated("nest")[1]["gsyn_inh"][:, list(CASES).index("synapses")]
    since = np.maximum(np.arange(len(conductance))[:, None] / 10 - INHIBITION, 0) / 20
    np.testing.assert_allclose(conductance, 0.004 * (since * np.exp(1 - since)).sum(axis=1), atol=1e-12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_cell_stays_at_rest_until_i_offset_is_set(backend):
    sim = backends.load(backend)
    sim.setup(timestep=0.1)
    rest = resting_state(OTHER_CELL)
    cell = sim.Population(1, sim.FourCompartmentHH(**OTHER_CELL), initial_values=rest)
    cell.record(["spikes", "v"])
    sim.run(5.0)
    cell.set(i_offset=0.5)
    sim.run(5.0)
    segment = cell.get_data().segments[0]
    assert segment.analogsignals[0].magnitude[:51] == pytest.approx(rest["v"], abs=1e-6)
    assert segment.spiketrains[0].size == 1


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_enormous_conductance_does_not_make_the_step_unstable(backend):
    sim = backends.load(backend)
    sim.setup(timestep=0.1)
    cell = sim.Population(1, sim.FourCompartmentHH())
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=[1.0]))
    sim.Projection(source, cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=100.0), receptor_type="excitatory")
    cell.record("v")
    sim.run(20.0)
    voltage = cell.get_data().segments[0].analogsignals[0].magnitude
    assert -82 < voltage.min() < voltage.max() < 46


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("dt", "parameters", "message"),
    [
        (0.2, {}, "dt: 0.2 ms is too coarse"),
        (0.1, {"density_Na": [1200.0, 3600.0]}, "dt: 0.1 ms is too coarse"),
        (0.1, {"axon_length": [100.0, -1.0]}, "axon_length"),
    ],
)
def test_a_coarse_step_or_an_impossible_cell_is_refused(backend, dt, parameters, message):
    sim = backends.load(backend)
    sim.setup(timestep=dt)
    with pytest.raises(ValidationError, match=message):
        sim.Population(2, sim.FourCompartmentHH(**parameters))
