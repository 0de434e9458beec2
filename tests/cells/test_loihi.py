"""Loihi's neuron against the emulator brian2-loihi, and at the ends of its registers, which that lacks."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reverbnet import backends, models
from reverbnet.protocols.sweeps.runner import BACKENDS, CircuitRunner

from support import stepper

CELL = {"decay_u": 2048, "decay_v": 512, "threshold": 250, "refractory": 2}
LINES = [(0, 1, 3, 200), (1, 2, 1, 200), (2, 0, 5, 200), (2, 1, 2, -120)]
FIRST_SPIKES = [[2, 0], [6, 1], [8, 2], [14, 0]]


def spikes(backend, cell, neurons, lines, inputs, ticks):
    """Each input, (tick of arrival, neuron, weight), comes from a further neuron that is triggered."""
    fed = [(neurons + source, neuron, 1, weight) for source, (_, neuron, weight) in enumerate(inputs)]
    circuit = models.Wired(dt=1, cell="loihi", cell_parameters=cell, lines=[*lines, *fed]).circuit()
    triggers = np.array([[-1] * neurons + [tick - 1 for tick, _, _ in inputs]], np.int32)
    return np.argwhere(CircuitRunner(circuit, backend).trace(None, triggers, ticks)[0, :, :neurons]).tolist()


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_first_spikes_of_a_loop_with_inhibition(backend):
    assert spikes(backend, CELL, 3, LINES, [(1, 0, 200)], 15) == FIRST_SPIKES


@pytest.mark.parametrize("simulator", ["brian2", "nest"])
def test_a_script_gives_the_same_spikes_with_time_0_as_tick_0(simulator):
    sim = backends.load(simulator)
    sim.setup(timestep=1.0)
    cells, source = (
        sim.Population(3, sim.LoihiNeuron(**CELL)),
        sim.Population(1, sim.SpikeSourceArray(spike_times=[0.0])),
    )
    sim.Projection(source, cells[:1], sim.AllToAllConnector(), sim.StaticSynapse(weight=200, delay=1.0))
    sim.Projection(cells, cells, sim.FromListConnector(LINES[:3], column_names=("delay", "weight")))
    inhibition = sim.StaticSynapse(weight=-120, delay=2.0)
    sim.Projection(cells[2:], cells[1:2], sim.AllToAllConnector(), inhibition, receptor_type="inhibitory")
    cells.record(["spikes", "u", "v"])
    sim.run(14.0)
    assert np.column_stack(cells.spike_arrays()[::-1]).tolist() == FIRST_SPIKES
    recorded = {signal.name: signal.magnitude[:4, 0].tolist() for signal in cells.get_data().segments[0].analogsignals}
    assert recorded == {"u": [0, 12_800, 6400, 3200], "v": [0, 12_800, 0, 0]}


def random_network(seed, neurons=20):
    rng = np.random.default_rng(seed)
    cell = {
        "decay_u": int(rng.integers(1000, 4097)),
        "decay_v": int(rng.integers(100, 1500)),
        "threshold": int(rng.integers(100, 300)),
        "refractory": [1, 2, 5][seed % 3],
    }
    lines = [
        (int(pre), post, int(rng.choice([1, 2, 7])), int(rng.integers(90, 256)) * sign, int(sign < 0))
        for post in range(neurons)
        for pre, sign in zip(rng.choice(neurons, 4, replace=False), (1, 1, 1, -1), strict=True)
    ]
    inputs = [(int(rng.integers(1, 150)), int(rng.integers(neurons)), 255) for _ in range(40)]
    return {"cell": cell, "neurons": neurons, "lines": lines, "inputs": inputs, "ticks": 300}


def test_random_networks_with_inhibition_fire_as_on_the_emulator():
    networks = [random_network(seed) for seed in range(3)]
    command = [sys.executable, Path(stepper.__file__).with_name("loihi_emulator.py")]
    emulated = subprocess.run(command, input=json.dumps(networks), capture_output=True, text=True, check=True)
    for network, expected in zip(networks, json.loads(emulated.stdout), strict=True):
        network["lines"] = [(*line[:3], line[3] << line[4]) for line in network["lines"]]
        assert len(expected) > 100
        assert all(spikes(backend, **network) == expected for backend in BACKENDS)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_current_wraps_and_the_voltage_clips(backend):
    cell = {"decay_u": 0, "decay_v": 0, "threshold": [0, 131_071], "bias": [1, -5]}
    circuit = models.Wired(dt=1, cell="loihi", cell_parameters=cell, lines=[(0, 1, 1, -32_767)]).circuit()
    traced = CircuitRunner(circuit, backend).trace(None, np.array([[-1, -1]], np.int32), 12)[0]
    np.testing.assert_array_equal(traced, stepper.trace(circuit, 12))
    u, v = traced[:, -3:-1].T
    assert u[5:7].tolist() == [-4 * 64 * 32_767, 2**24 - 5 * 64 * 32_767]
    assert v[:2].tolist() == [0, -5]  # nothing integrates on tick 0
    assert v.min() == 1 - 2**23
