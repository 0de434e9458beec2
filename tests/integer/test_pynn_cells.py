"""The integer cells and their line in ordinary PyNN scripts, on each simulator."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyNN import errors

from reverbnet import backends, models
from reverbnet.backends.reading import read_circuit
from reverbnet.models.errors import BackendError, ValidationError

from support import stepper
from support.networks import circuit_of, random_build, random_circuit, random_triggers

DT = 0.1


def spike_ticks(population, cell=0):
    cells, times = population.spike_arrays()
    return np.rint(times[cells == cell] / DT).astype(int).tolist()


def samples(population, name):
    return population.get_data(name).segments[-1].filter(name=name)[0].magnitude


def fed(sim, cell, ticks, weight=1.0, synapse="StaticSynapse", delay=0.2):
    """One cell that records everything, and a source whose spikes reach it at these ticks."""
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=[tick * DT - delay for tick in ticks]))
    target = sim.Population(1, cell)
    sim.Projection(source, target, sim.AllToAllConnector(), getattr(sim, synapse)(weight=weight, delay=delay))
    target.record([name for name in ("spikes", "held", "v") if name in cell.recordable])
    return target


def random_arrivals(seed, count, mean_gap):
    """Never on consecutive ticks, as the papers' formulas know no deaf tick."""
    return (2 + np.cumsum(1 + np.random.default_rng(seed).geometric(1 / (mean_gap - 1), count))).tolist()


@pytest.mark.parametrize("threshold", [2, 4, 9])
def test_the_binding_neuron_follows_its_transfer_function(sim, threshold):
    """Vidybida 2011, section 2.1: it fires on an impulse that is the last of N0 within τ, none of which fired it."""
    arrivals, memory = random_arrivals(threshold, 400, 8), 7 * (threshold - 1)
    cell = fed(sim, sim.BindingNeuron(threshold=threshold, tau=memory * DT), arrivals)
    sim.run(arrivals[-1] * DT)

    fires = []
    for last, moment in enumerate(arrivals):
        first = last - threshold + 1
        fires.append(first >= 0 and moment - arrivals[first] <= memory and not any(fires[first:]))
    assert sum(fires) > 10
    assert spike_ticks(cell) == np.array(arrivals)[fires].tolist()


def test_the_integer_lif_fires_with_a_floating_point_lif(trace):
    """Vidybida and Shchur 2017, section 2.1.1. Loops of different lengths give irregular input."""
    rng, loops, ticks = np.random.default_rng(0), 20, 3000
    latency, weight = rng.integers(80, 400, loops), rng.uniform(1, 4, loops)

    def build(sim):
        drivers = sim.Population(loops, sim.BindingNeuron(threshold=1))
        target = sim.Population(1, sim.IntegerLIF(v_thresh=20.0, tau_m=20.0))
        circling = sim.FromListConnector([(k, k, 1, latency[k] * DT) for k in range(loops)])
        sim.Projection(drivers, drivers, circling, sim.SingleImpulseLine())
        sim.Projection(drivers, target, sim.FromListConnector([(k, 0, weight[k], 0.2) for k in range(loops)]))

    circuit = read_circuit(build, DT)
    triggers = np.column_stack([rng.integers(latency, size=(50, loops)), np.full(50, -1)])
    fired = circuit.fired(trace(circuit, circuit.at_rest(50), triggers, ticks))

    voltage, expected = np.zeros(50), np.zeros((50, ticks), bool)
    for tick in range(2, ticks):
        voltage = voltage * np.exp(-DT / 20) + fired[:, tick - 2, :loops] @ weight * ~expected[:, tick - 1]
        expected[:, tick] = voltage >= 20
        voltage[expected[:, tick]] = 0
    assert expected.sum() > 1000
    np.testing.assert_array_equal(fired[:, :, loops], expected)


def test_the_recorded_voltage_is_that_of_a_floating_point_lif(sim):
    arrivals = random_arrivals(0, 500, 10)
    cell = fed(sim, sim.IntegerLIF(), arrivals, weight=2.71)
    sim.run(arrivals[-1] * DT)

    voltages, spikes, arriving = [0.0], [], set(arrivals)
    for tick in range(1, arrivals[-1] + 1):
        voltage = voltages[-1] * np.exp(-DT / 20) + 2.71 * (tick in arriving)
        spikes += [tick] * int(voltage >= 20)
        voltages.append(voltage * (voltage < 20))
    assert len(spikes) > 30
    assert spike_ticks(cell) == spikes
    np.testing.assert_allclose(samples(cell, "v")[:, 0], voltages, rtol=0, atol=1e-8)


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32 - 1), threads=st.integers(1, 3))
def test_random_networks_record_what_the_stepper_holds(simulator, seed, threads):
    sim, circuit = backends.load(simulator), random_circuit(seed)
    [triggers] = random_triggers(circuit, 1, seed)
    sim.setup(timestep=DT, threads=threads)
    random_build(seed)(sim)
    everyone = sim.Assembly(*sim.populations())
    everyone.set(trigger=(triggers + 1) * DT)
    for population in sim.populations():
        population.record(population.celltype.recordable)
    for duration in (0.7, 0.1, 7.2):
        sim.run(duration)

    states, neuron = stepper.trace(circuit, 80, triggers), 0
    for population in sim.populations():
        for cell, recorded in enumerate(samples(population, population.celltype.recordable[1])[1:].T):
            contents = states[:, slice(*circuit.cell_columns[neuron : neuron + 2])]
            held = [stepper.cell_of(circuit, neuron).recorded(row)[0] for row in contents.tolist()]
            np.testing.assert_array_equal(recorded, held)
            assert spike_ticks(population, cell) == (np.flatnonzero(states[:, neuron]) + 1).tolist()
            neuron += 1


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_the_lattice_on_several_nest_threads(threads):
    sim, model, stimulus = backends.load("nest"), models.Lattice(), [0, 1, 0, 0, 0, 0, 0, 0, 0]
    sim.setup(timestep=model.dt, threads=threads)
    cells = model.build(sim, stimulus)
    cells.record("spikes")
    sim.run(40.0)
    fired = stepper.trace(circuit_of(model), 400, stimulus)[:, :9]
    assert fired[300:].any()
    assert [spike_ticks(cells, cell) for cell in range(9)] == [(np.flatnonzero(row) + 1).tolist() for row in fired.T]


def test_an_impulse_is_held_through_both_ends_of_tau(sim):
    cell = fed(sim, sim.BindingNeuron(threshold=5, tau=0.3), [2, 4], weight=2)
    sim.run(0.9)
    assert samples(cell, "held")[:, 0].tolist() == [0, 0, 2, 2, 4, 4, 2, 2, 0, 0]


def test_a_trigger_goes_to_the_nearest_tick_and_can_be_set_between_runs(sim):
    cells = sim.Population(3, sim.IntegerLIF(trigger=[0.1, 0.26, -1]))
    cells.record("spikes")
    sim.run(1.0)
    cells[2:].set(trigger=1.1)
    late = sim.Population(1, sim.BindingNeuron(trigger=1.5))
    late.record("spikes")
    sim.run(1.0)
    assert [spike_ticks(cells, cell) for cell in range(3)] == [[1], [3], [11]]
    assert spike_ticks(late) == [15]


def test_the_voltage_starts_where_it_was_initialised_also_after_a_reset(sim):
    cell = fed(sim, sim.IntegerLIF(tau_m=2.0), [10], weight=9.0)
    cell.initialize(v=19.0)
    for _ in range(2):
        sim.run(1.0)
        voltage = samples(cell, "v")[:, 0]
        assert voltage[0] == 19.0
        np.testing.assert_allclose(voltage[:10], 19 * np.exp(-np.arange(10) / 20), rtol=1e-10)
        assert spike_ticks(cell) == [10]
        sim.reset()


def test_the_voltage_outlasts_a_change_of_parameters_and_can_be_set_between_runs(sim):
    cell = fed(sim, sim.IntegerLIF(tau_m=2.0), [2], weight=10.0)
    sim.run(0.4)
    cell.set(tau_m=1.0, v_thresh=50.0)
    sim.run(0.2)
    cell.initialize(v=30.0)
    sim.run(0.2)
    voltage = samples(cell, "v")[:, 0]
    expected = [10 * np.exp(-0.1), 10 * np.exp(-0.2), 30 * np.exp(-0.1), 30 * np.exp(-0.2)]
    np.testing.assert_allclose(voltage[[4, 5, 7, 8]], expected, rtol=1e-9)


def test_a_binding_neuron_keeps_its_impulses_when_its_threshold_changes(sim):
    cell = fed(sim, sim.BindingNeuron(threshold=3), range(2, 20, 2))
    sim.run(0.5)
    cell.set(threshold=6)
    sim.run(1.5)
    assert spike_ticks(cell) == [12]


@pytest.mark.parametrize("cell_type", ["IF_curr_delta", "IntegerLIF"])
def test_a_line_from_a_spike_source_drops_what_comes_while_it_is_busy(sim, cell_type):
    cell = fed(sim, getattr(sim, cell_type)(), [5, 5, 7, 9, 10, 14, 16], synapse="SingleImpulseLine", delay=0.5)
    sim.run(2.0)
    steps = np.diff(samples(cell, "v")[:, 0])
    assert (np.flatnonzero(steps > 0.5) + 1).tolist() == [5, 10, 16]
    assert steps.max() < 1.001


def test_a_busy_line_leaves_its_sources_other_synapses_alone(sim):
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=[0.0, 0.0, 0.3]))
    cells = sim.Population(3, sim.BindingNeuron(threshold=8))
    lines = sim.FromListConnector([(0, 0, 1, 0.5), (0, 1, 1, 0.3)])
    sim.Projection(source, cells, lines, sim.SingleImpulseLine())
    sim.Projection(source, cells[2:], sim.AllToAllConnector(), sim.StaticSynapse(weight=1, delay=0.5))
    cells.record("held")
    sim.run(1.0)
    assert samples(cells, "held")[-1].tolist() == [1, 2, 3]


def test_a_line_stays_busy_when_its_delay_changes(sim):
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=[0.0, 0.6, 1.0]))
    cell = sim.Population(1, sim.BindingNeuron(threshold=1))
    line = sim.Projection(source, cell, sim.AllToAllConnector(), sim.SingleImpulseLine(delay=1.0))
    cell.record("spikes")
    sim.run(0.3)
    line.set(delay=0.2)
    sim.run(2.0)
    assert spike_ticks(cell) == [10, 12]


@pytest.mark.parametrize(
    ("cell_type", "parameter", "value"),
    [
        ("BindingNeuron", "threshold", 0),
        ("BindingNeuron", "threshold", 2.5),
        ("BindingNeuron", "tau", 0.25),
        ("BindingNeuron", "trigger", 0.0),
        ("IntegerLIF", "v_thresh", -50.0),
        ("IntegerLIF", "tau_m", 0.0),
        ("IntegerLIF", "trigger", np.nan),
    ],
)
def test_a_bad_parameter_is_refused_by_name(sim, cell_type, parameter, value):
    with pytest.raises(ValidationError, match=f"^{parameter}: "):
        sim.Population(2, getattr(sim, cell_type)(**{parameter: value}))


@pytest.mark.parametrize(
    ("cell_type", "name", "value"),
    [("IntegerLIF", "v", -65.0), ("IntegerLIF", "v", 20.0), ("BindingNeuron", "held", 1)],
)
def test_a_state_that_the_cell_cannot_have_is_refused(sim, cell_type, name, value):
    with pytest.raises(ValidationError, match=f"^{name}: "):
        sim.Population(2, getattr(sim, cell_type)()).initialize(**{name: value})


@pytest.mark.parametrize(
    ("cell_type", "weight", "delay", "message"),
    [
        ("BindingNeuron", -1.0, 1.0, "inhibition|must be positive"),
        ("IntegerLIF", -0.5, 1.0, "inhibition|must be positive"),
        ("BindingNeuron", 0.5, 1.0, "whole count of impulses"),
        ("LoihiNeuron", 0.5, 1.0, "whole number"),
        ("LoihiNeuron", -32_768, 1.0, "from -32,767"),
    ],
)
def test_a_bad_line_is_refused(sim, cell_type, weight, delay, message):
    cells = sim.Population(2, getattr(sim, cell_type)())
    with pytest.raises((ValidationError, errors.ConnectionError), match=message):
        sim.Projection(cells, cells, sim.FromListConnector([(0, 1, weight, delay)]), sim.SingleImpulseLine())


@pytest.mark.parametrize("cell_type", ["BindingNeuron", "IntegerLIF"])
def test_a_plastic_synapse_is_refused(sim, cell_type):
    cells = sim.Population(2, getattr(sim, cell_type)())
    learning = sim.STDPMechanism(sim.SpikePairRule(), sim.AdditiveWeightDependence(), weight=1.0)
    for synapse in (sim.TsodyksMarkramSynapse(weight=1.0), learning):
        with pytest.raises(BackendError, match="takes no plastic synapses"):
            sim.Projection(cells, cells, sim.AllToAllConnector(), synapse)


def test_brian2_refuses_a_threshold_that_outgrows_a_running_population():
    sim = backends.load("brian2")
    sim.setup(timestep=DT)
    cells = sim.Population(1, sim.BindingNeuron())
    sim.run(0.1)
    with pytest.raises(BackendError, match="before the first run"):
        cells.set(threshold=20)


def test_the_example_prints_the_same_on_both_simulators(monkeypatch, capsys):
    printed = []
    for simulator in ("brian2", "nest"):
        monkeypatch.setattr(sys, "argv", ["integer_cells.py", simulator])
        runpy.run_path(str(Path(__file__).parents[2] / "examples" / "integer_cells.py"), run_name="__main__")
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]
    assert "detector fires at [22.0] ms" in printed[0]
