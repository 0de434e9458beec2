"""The corners of PyNN's interface that ordinary scripts use."""

import importlib

import neo
import numpy as np
import pytest
from pyNN.core import IndexBasedExpression

from reverbnet import backends
from reverbnet.models.errors import BackendError

from support.scenarios import counters, join, sources, trace, trains


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([1, 2], [[1, 2], [1, 2]]),
        (np.array([2.0, 1.0]), [[1, 2], [1, 2]]),
        ([[], [1.0, 2.0]], [[], [1, 2]]),
        ([np.array([1.0]), np.array([2.0])], [[1], [2]]),
        ([], [[], []]),
    ],
)
def test_spike_times_come_in_every_usual_form(sim, given, expected):
    made, changed = sim.Population(2, sim.SpikeSourceArray(spike_times=given)), sources(sim, [0.5], [0.5])
    made.record("spikes")
    changed.set(spike_times=given)
    sim.run(3)
    assert trains(made) == trains(changed) == expected


@pytest.mark.parametrize("size", [1, 3])
def test_spike_times_can_be_a_function_of_the_index(sim, size):
    def times(index):
        return [sim.Sequence([i + 1.0]) for i in index] if np.iterable(index) else sim.Sequence([index + 1.0])

    source = sim.Population(size, sim.SpikeSourceArray(spike_times=times))
    source.record("spikes")
    source[0].spike_times = [0.5, 1.0]
    sim.run(3)
    assert trains(source) == [[0.5, 1.0], [2.0], [3.0]][:size]
    assert source[0].spike_times.value.tolist() == [0.5, 1.0]


def test_the_callers_arrays_are_neither_kept_nor_changed(sim):
    times, chosen = np.array([1.0]), np.array([1, 0])
    source = sim.Population(2, sim.SpikeSourceArray(spike_times=times))
    source[chosen].record("spikes")
    times += 1
    sim.run(3)
    assert (trains(source), chosen.tolist()) == ([[1.0], [1.0]], [1, 0])


def test_random_parameters_are_those_that_pynn_draws(sim):
    distribution = sim.RandomDistribution("uniform", (10, 20), rng=sim.NumpyRNG(seed=7))
    cells = sim.Population(3, sim.IF_curr_exp(tau_m=distribution))
    cells.set(cm=distribution)
    assert cells.get("tau_m").tolist() == cells.get("cm").tolist() == distribution.next(3).tolist()


def test_connectors_of_positions_indices_and_other_projections(sim):
    class Forward(IndexBasedExpression):
        def __call__(self, i, j):
            return 1.0 * (j == i + 1)

    sheet = sim.Population((2, 2), sim.IF_curr_exp())
    forward = sim.Projection(sheet, sheet, sim.IndexBasedProbabilityConnector(Forward()))
    clone = sim.Projection(sheet, sheet, sim.CloneConnector(forward), sim.StaticSynapse(weight="d * d"))
    assert np.round(clone.get("weight", "list"), 9).tolist() == [[0, 1, 1], [1, 2, 2], [2, 3, 1]]


def test_everything_describes_itself(sim):
    cells = counters(sim, 3)
    rule = sim.STDPMechanism(sim.SpikePairRule(), sim.AdditiveWeightDependence())
    learning = sim.Projection(cells, cells, sim.AllToAllConnector(), rule)
    for part in (cells, cells.sample(2), cells[:1] + cells[1:], join(sim, cells, cells), learning):
        assert part.label in part.describe()
    assert "DCSource" in sim.DCSource().describe()


def test_a_network_object_records_and_counts(sim):
    source, cell = sources(sim, [0.1]), counters(sim)
    network = sim.Network(source + cell, join(sim, source, cell))
    network.sim.run(1)
    assert (network.count_neurons(), network.count_connections()) == (2, 1)
    [block] = network.get_data("spikes")
    assert [train.item() for train in block.segments[0].spiketrains] == [0.1, 0.2]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_procedural_interface_works(sim):
    source, cell = sim.create(sim.SpikeSourceArray, {"spike_times": [0.1]}), sim.create(sim.IF_curr_delta())
    sim.connect(source[0], cell[0], weight=10.0, delay=0.5)
    sim.initialize(cell, v=-55.0)
    cell.record("spikes")
    sim.set(cell, v_thresh=-46.0)
    sim.run_for(1)
    assert (trains(cell), sim.get_min_delay(), sim.num_processes(), sim.rank()) == ([[0.6]], 0.5, 1, 0)


def test_neo_reads_back_a_nix_file(sim, tmp_path):
    both = counters(sim) + counters(sim)
    join(sim, sources(sim, [0.1]), both)
    sim.run(0.3)
    file = str(tmp_path / "data.nix")
    with neo.io.NixIO(file, "ow") as io:
        both.write_data(io)
    with neo.io.NixIO(file, "ro") as io:
        [segment] = io.read_block().segments
    assert ([train.item() for train in segment.spiketrains], segment.analogsignals[0].shape) == ([0.2, 0.2], (4, 2))


def test_our_cells_run_beside_standard_ones_whatever_the_order(sim):
    source, standard = sources(sim, [0.0]), counters(sim)
    ours = sim.Population(1, sim.BindingNeuron(threshold=1))
    join(sim, source, ours, weight=1.0, delay=0.3)
    join(sim, ours, standard, delay=0.2)
    sim.run(1)
    assert trains(standard) == [[0.5]]


def test_nest_loads_our_cells_after_a_run_only_with_a_reset():
    sim = backends.load("nest")
    sim.setup()
    counters(sim)
    sim.run(0.1)
    sim.Population(1, sim.BindingNeuron())
    with pytest.raises(BackendError, match="only into an empty kernel"):
        sim.run(0.1)
    sim.reset()
    assert sim.run(0.1) == 0.1


def test_cython_gives_the_same_answer_and_compiles_nothing_twice():
    sim, logs = backends.load("brian2"), []
    for _ in range(2):
        sim.setup(timestep=0.1, target="cython")
        cell = counters(sim, v_thresh=1.0)
        join(sim, sources(sim, np.arange(11.0)), cell, weight=0.1)
        sim.run(11)
        assert (trains(cell), trace(cell)[100]) == ([[10.1]], 0.9999999999999999)
        extensions = importlib.import_module("brian2.codegen.runtime.cython_rt.extension_manager")
        logs.append(set(extensions.cython_extension_manager._code_cache))
    assert logs[0] == logs[1] != set()
