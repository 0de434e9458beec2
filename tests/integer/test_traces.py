"""Bulk copies on each simulator against the plain stepper."""

import importlib
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reverbnet import backends, models
from reverbnet.backends import copies
from reverbnet.models.circuit import Circuit

from support import stepper
from support.networks import circuit_of, random_circuit, random_triggers

seeds = st.integers(0, 2**32 - 1)


def wired(cells, lines=()):
    """Cells are (binding, threshold, tau), and lines (pre, post, latency, weight, single)."""
    named = dict(zip(("binding", "threshold", "tau"), zip(*cells, strict=True), strict=True))
    for place, name in enumerate(("pre", "post", "latency", "weight", "single")):
        named[name] = [line[place] for line in sorted(lines)]
    return Circuit.from_json({"dt": 0.1, **named})


def assert_follows_the_stepper(trace, circuit, triggers, ticks, states=None):
    triggers = np.array(triggers, dtype=np.int32)
    starts = [None] * len(triggers) if states is None else states
    expected = [stepper.trace(circuit, ticks, row, state) for row, state in zip(triggers, starts, strict=True)]
    traced = trace(circuit, states, triggers, ticks)
    assert traced.dtype == np.int32
    np.testing.assert_array_equal(traced, expected)
    return traced


def scrambled(circuit, count, seed):
    """States in mid-run, with whatever single lines and resting cells could hold in place of what they do."""
    rng = np.random.default_rng(seed)
    states = np.array([stepper.trace(circuit, 14, row)[-1] for row in random_triggers(circuit, count, seed)])
    for line in np.flatnonzero(circuit.single):
        states[:, circuit.line_columns[line]] = rng.integers(circuit.latency[line] + 1, size=count)
    for neuron in range(circuit.neurons):
        quiet, columns = states[:, neuron] == 0, slice(*circuit.cell_columns[neuron : neuron + 2])
        if isinstance(cell := stepper.cell_of(circuit, neuron), stepper.Binding):
            states[quiet, columns] = -np.sort(-rng.integers(cell.memory + 2, size=states[quiet, columns].shape))
        else:
            millivolts = cell.v_thresh * 10 ** rng.choice([-13, -12, -3, -0.1, -1e-12], quiet.sum())
            states[quiet, columns] = np.reshape([cell.coded(voltage) for voltage in millivolts], (-1, 2))
    return states


@settings(max_examples=15)
@given(seeds)
def test_random_networks_from_rest(trace, seed):
    circuit = random_circuit(seed)
    assert_follows_the_stepper(trace, circuit, random_triggers(circuit, 3, seed), 70)


@settings(max_examples=15)
@given(seeds)
def test_random_networks_from_arbitrary_states(trace, seed):
    circuit = random_circuit(seed)
    some_triggers = np.maximum(random_triggers(circuit, 3, seed) - 10, -1)
    assert_follows_the_stepper(trace, circuit, some_triggers, 50, scrambled(circuit, 3, seed))


@pytest.mark.parametrize("model", [models.Lattice(), models.Ring(net=3, stimuli="extended")], ids=["lattice", "ring"])
def test_the_papers_networks(trace, model):
    circuit = circuit_of(model)
    traced = assert_follows_the_stepper(trace, circuit, random_triggers(circuit, 4, 1, model.stimulus_window), 200)
    assert not circuit.dead(traced[:, -1]).all()


def test_a_network_without_lines(trace):
    traced = assert_follows_the_stepper(trace, wired([(True, 1, 1.0), (False, 5, 1.0)]), [[0, 2], [-1, -1]], 4)
    assert traced[0, :, :2].tolist() == [[1, 0], [0, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize("binding", [True, False])
def test_a_deaf_neuron_loses_input_but_obeys_a_trigger(trace, binding):
    circuit = wired([(binding, 1, 1.0)] * 2, [(0, 1, 2, 1.0, False), (0, 1, 3, 1.0, False), (1, 0, 9, 0.0, False)])
    traced = assert_follows_the_stepper(trace, circuit, [[0, -1], [0, 3]], 14)
    assert [np.flatnonzero(copy[:, 1]).tolist() for copy in traced] == [[2], [2, 3]]


def test_a_voltage_left_alone_comes_to_rest(trace):
    circuit = wired([(False, 20, 0.1)] * 2, [(0, 1, 2, 7.0, True)])
    traced = assert_follows_the_stepper(trace, circuit, [[0, -1]], 40)
    assert traced[0, 2, -2:].all()
    assert not traced[0, -1].any()


def test_the_slowest_and_fastest_decay_are_coded_alike(trace):
    cells = [(True, 1, 1.0), (False, 4096, 1e5), (False, 1e-3, 0.01)]
    lines = [(0, 0, 2, 1.0, True), (0, 1, 2, 1e-3 // 2**-40 * 2**-40, True), (0, 2, 3, 2.0**-11, False)]
    assert_follows_the_stepper(trace, wired(cells, lines), [[0, -1, -1]], 30)


def test_a_high_threshold_beside_a_low_one(trace):
    circuit = wired([(True, 1, 1.0), (True, 90, 3.0)], [(0, 0, 2, 1.0, True), (0, 1, 2, 7.0, False)])
    assert assert_follows_the_stepper(trace, circuit, [[0, -1]], 70)[0, :, 1].sum() == 2


def test_copies_beyond_the_memory_bound_are_simulated_in_parts(trace, monkeypatch):
    circuit = random_circuit(1)
    monkeypatch.setattr(copies, "_SIMULATOR_BYTES", 2 * copies._bytes_per_copy(circuit, 30))
    assert_follows_the_stepper(trace, circuit, random_triggers(circuit, 5, 0), 30)


@pytest.mark.parametrize(("count", "ticks"), [(0, 5), (2, 0)])
def test_nothing_to_trace(trace, count, ticks):
    circuit = random_circuit(1)
    traced = trace(circuit, circuit.at_rest(count), random_triggers(circuit, count, 0), ticks)
    assert traced.shape == (count, ticks, circuit.width)


def interrupted_session(simulator):
    """A PyNN script that has traced copies between two of its runs."""
    sim, circuit = backends.load(simulator), random_circuit(1)
    sim.setup(timestep=0.1)
    cell = sim.Population(1, sim.BindingNeuron(threshold=1, trigger=0.5))
    sim.Projection(cell, cell, sim.AllToAllConnector(), sim.SingleImpulseLine(delay=1.0))
    cell.record("spikes")
    sim.run(1.0)
    importlib.import_module(f"reverbnet.backends.{simulator}.copies").trace(
        circuit, circuit.at_rest(1), random_triggers(circuit, 1, 0), 5
    )
    return sim, cell


def test_a_session_goes_on_undisturbed(simulator):
    sim, cell = interrupted_session(simulator)
    sim.run(2.0)
    assert cell.spike_arrays()[1].tolist() == [0.5, 1.5, 2.5]
    sim.setup()


def test_tracing_in_a_thread_prints_nothing_and_leaves_the_process_as_it_was(simulator):
    script = f"""
import gc, signal, sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from reverbnet import models
from reverbnet.backends.reading import read_circuit

def work():
    from reverbnet.backends.{simulator}.copies import trace
    circuit = read_circuit(models.Ring(net=1).build, 0.2)
    return trace(circuit, circuit.at_rest(1), np.zeros((1, 5), int), 7)

frozen = gc.get_freeze_count()
assert ThreadPoolExecutor().submit(work).result().any()
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
assert sys.excepthook is sys.__excepthook__ and gc.get_freeze_count() <= frozen
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
