"""Random definitions and random networks: the three backends and the tree's own stepper against the tests' stepper."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reverbnet import backends
from reverbnet.models.circuit import Circuit
from reverbnet.models.integer import stepper as plain
from reverbnet.models.integer.catalogue import definition_of
from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.sweeps.runner import BACKENDS, CircuitRunner

from support import stepper
from support.networks import random_build, random_circuit, random_triggers
from support.random_cells import random_cell

seeds = st.integers(0, 2**32 - 1)


def endings(settled):
    cycles = zip(settled.periods.tolist(), map(tuple, settled.states.tolist()), strict=True)
    names = {DEAD: "dead", UNSETTLED: "unsettled", **dict(enumerate(cycles, 1))}
    return [(names[regime], time) for regime, time in zip(settled.regime, settled.relaxation, strict=True)]


def assert_all_agree(seed, cells):
    circuit = random_circuit(seed, cells=cells)
    triggers = random_triggers(circuit, 4, seed, 4) - 1
    triggers[0] = -1
    expected = np.array([stepper.trace(circuit, 30, row) for row in triggers])
    ends = [stepper.settle(circuit, 40, row) for row in triggers.tolist()]
    np.testing.assert_array_equal(plain.trace(circuit, None, triggers, 30), expected)
    stored = Circuit.from_json(circuit.to_json())
    for backend in BACKENDS:
        runner = CircuitRunner(stored, backend, limit=40)
        np.testing.assert_array_equal(runner.trace(None, triggers, 30), expected, backend)
        np.testing.assert_array_equal(runner.trace(expected[:, 5], None, 5), expected[:, 6:11], backend)
        assert endings(runner.settle(None, triggers)) == ends, backend


@settings(max_examples=7)
@given(seeds)
def test_random_definitions(seed):
    assert_all_agree(seed, "own")


@pytest.mark.parametrize("cells", ["loihi", "threshold", "all"])
@settings(max_examples=3)
@given(seed=seeds)
def test_random_networks(cells, seed):
    assert_all_agree(seed, cells)


@pytest.mark.parametrize(("simulator", "options"), [("brian2", {}), ("nest", {"threads": 2})])
@settings(max_examples=3)
@given(seed=seeds)
def test_a_script_records_what_the_stepper_holds(simulator, options, seed):
    sim, circuit = backends.load(simulator), random_circuit(seed, cells="own")
    [triggers] = random_triggers(circuit, 1, seed, 4)
    sim.setup(timestep=0.1, **options)
    random_build(seed, cells="own")(sim)
    [cells] = sim.populations()
    cells.set(trigger=(triggers + 1) * 0.1, onset=0.1)
    cells.record(cells.celltype.recordable)
    sim.run(1.3)
    sim.run(1.7)

    states, [recorded] = stepper.trace(circuit, 30, triggers), cells.get_data().segments
    indices, times = cells.spike_arrays()
    assert np.column_stack([np.rint(times * 10) - 1, indices]).tolist() == np.argwhere(circuit.fired(states)).tolist()
    for k, name in enumerate(circuit.definition(0).recordable):
        np.testing.assert_array_equal(
            recorded.filter(name=name)[0].magnitude[1:], states[:, circuit.cell_columns[:-1] + k]
        )
    sim.setup()


@settings(max_examples=60)
@given(seeds)
def test_every_value_lies_in_its_nodes_range(seed):
    rules, rng = definition_of(random_cell(seed)).rules(), np.random.default_rng(seed)
    ends = {("drive", 0): (-4095, 4095), ("constant", 0): (-15, 15), ("constant", 1): (0, 3)}
    ends |= {("state", k): variable[1:3] for k, variable in enumerate(rules.variables)}
    ends |= {("fired", 0): (0, 1), ("triggered", 0): (0, 1)}
    inputs = {leaf: rng.choice([*span, 0, *rng.integers(span[0], span[1] + 1, 5)], 300) for leaf, span in ends.items()}
    every_node = type(rules.tick)(rules.tick.nodes, tuple(range(len(rules.tick.nodes))))
    found = rules.ranges({"threshold": (-15, 15), "leak": (0, 3)}, (-4095, 4095))
    for values, (low, high) in zip(every_node.evaluate(inputs), found, strict=True):
        assert low <= int(values.min()) <= int(values.max()) <= high
