from itertools import permutations

import numpy as np
import pytest

from reverbnet.models.circuit import Circuit
from reverbnet.models.lattice import Lattice
from reverbnet.models.ring import Ring
from reverbnet.models.symmetry import Symmetry

from support import stepper
from support.networks import circuit_of, random_circuit


def circuit_with(latencies, thresholds=2):
    pre, post = np.nonzero(latencies)
    cells, lines = np.ones(len(latencies)), np.ones(len(pre))
    cells = {"binding": cells > 0, "threshold": cells * thresholds, "tau": cells}
    lines = {"pre": pre, "post": post, "latency": latencies[pre, post], "weight": lines, "single": lines > 0}
    return Circuit.from_json({"dt": 0.1, **cells, **lines})


def holding(circuit, timers):
    states = circuit.at_rest(1)[0]
    states[circuit.cell_columns[:-1]] = timers
    return states


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_a_renaming_if_trying_every_permutation_does(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 7)
    latencies, shuffle = rng.choice([0, 0, 0, 0, 2, 3], (size, size)), rng.permutation(size)
    for _ in range(6):
        latencies = np.maximum(latencies, latencies[np.ix_(shuffle, shuffle)])
    thresholds, timers = rng.choice([2, 2, 2, 2, 2, 3], size), rng.integers(3, size=size)
    reachable = {
        tuple(timers[list(order)])
        for order in permutations(range(size))
        if (latencies[np.ix_(order, order)] == latencies).all() and (thresholds[list(order)] == thresholds).all()
    }
    circuit = circuit_with(latencies, thresholds)
    symmetry = Symmetry(circuit)
    for other in set(permutations(timers)):
        found = symmetry.renaming(holding(circuit, timers), holding(circuit, other))
        assert (found is not None) == (other in reachable)
        assert found is None or (np.array(other)[found] == timers).all()


def test_neurons_that_look_alike_but_are_not_stay_apart():
    triangle_and_square = np.zeros((7, 7), dtype=int)
    triangle_and_square[range(7), [1, 2, 0, 4, 5, 6, 3]] = 2
    circuit = circuit_with(triangle_and_square)
    states = [holding(circuit, timers) for timers in np.eye(7, dtype=int)]
    assert [Symmetry(circuit).renaming(states[0], state) is not None for state in states] == [True] * 3 + [False] * 4


@pytest.mark.parametrize("lines", [1 - np.eye(200, dtype=int), np.roll(np.eye(1024, dtype=int), 1, axis=1)])
def test_a_huge_group_is_not_enumerated(lines):
    circuit = circuit_with(2 * lines)
    timers = np.arange(len(lines)) < 5
    assert Symmetry(circuit).renaming(holding(circuit, timers), holding(circuit, np.roll(timers, 77)))[0] == 77


@pytest.mark.parametrize(
    ("model", "permutation"),
    [(Ring(net=3, single_impulse=False), [1, 2, 3, 4, 0]), (Lattice(), [2, 5, 8, 1, 4, 7, 0, 3, 6])],
)
def test_renaming_the_stimulus_renames_the_states(model, permutation):
    circuit = circuit_of(model)
    symmetry, triggers = Symmetry(circuit), np.arange(circuit.neurons) ** 2 % 7
    states, renamed = (stepper.trace(circuit, 25, ticks) for ticks in (triggers, triggers[np.argsort(permutation)]))
    np.testing.assert_array_equal(states[:, symmetry.columns(np.array(permutation))], renamed)
    np.testing.assert_array_equal(symmetry.signatures(states), symmetry.signatures(renamed))
    assert symmetry.renaming(states[-1], renamed[-1]) is not None
    assert symmetry.renaming(states[-1], renamed[-2]) is None


def test_a_random_network_has_no_symmetry():
    assert all(Symmetry(random_circuit(seed)).trivial for seed in range(5))
