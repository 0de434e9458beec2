from itertools import permutations

import numpy as np
import pytest

from reverbnet.models.circuit import Circuit
from reverbnet.models.lattice import Lattice
from reverbnet.models.ring import Ring
from reverbnet.models.symmetry import Symmetry, automorphisms

from support import stepper
from support.networks import circuit_of, random_circuit


def circuit_with(latencies, thresholds=2):
    pre, post = np.nonzero(latencies)
    cells, lines = np.ones(len(latencies)), np.ones(len(pre))
    return Circuit(0.1, cells > 0, cells * thresholds, cells, pre, post, latencies[pre, post], lines, lines > 0)


def as_set(group):
    return set(map(tuple, group.tolist()))


@pytest.mark.parametrize(
    ("model", "order"), [(Ring(net=9), 10), (Ring(net=1), 10), (Lattice(), 8), (Lattice(rows=2, columns=3), 4)]
)
def test_the_papers_networks_have_their_geometric_symmetries(model, order):
    group = automorphisms(circuit_of(model))
    assert len(as_set(group)) == len(group) == order
    assert group[0].tolist() == list(range(model.size))


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_what_trying_every_permutation_finds(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 7)
    latencies, shuffle = rng.choice([0, 0, 0, 0, 2, 3], (size, size)), rng.permutation(size)
    for _ in range(6):
        latencies = np.maximum(latencies, latencies[np.ix_(shuffle, shuffle)])
    thresholds = rng.choice([2, 2, 2, 2, 2, 3], size)
    expected = {
        order
        for order in permutations(range(size))
        if (latencies[np.ix_(order, order)] == latencies).all() and (thresholds[list(order)] == thresholds).all()
    }
    assert as_set(automorphisms(circuit_with(latencies, thresholds))) == expected


def test_neurons_that_look_alike_but_are_not_stay_apart():
    triangle_and_square = np.zeros((7, 7), dtype=int)
    triangle_and_square[range(7), [1, 2, 0, 4, 5, 6, 3]] = 2
    assert len(automorphisms(circuit_with(triangle_and_square))) == 3 * 4


def test_a_huge_group_gives_a_subgroup_within_the_bound():
    group = automorphisms(circuit_with(2 - 2 * np.eye(20, dtype=int)), most=200)
    assert len(group) == 120
    assert {tuple(a[b]) for a in group[:9] for b in group} == as_set(group)


def test_a_loop_of_1024_neurons_has_all_its_rotations():
    assert len(automorphisms(circuit_with(2 * np.roll(np.eye(1024, dtype=int), 1, axis=1)))) == 1024


@pytest.mark.parametrize("model", [Ring(net=3, single_impulse=False), Lattice()])
def test_renaming_the_stimulus_renames_the_states(model):
    circuit = circuit_of(model)
    symmetry, triggers = Symmetry(circuit), np.arange(circuit.neurons) ** 2 % 7
    states = stepper.trace(circuit, 25, triggers)
    for permutation in automorphisms(circuit):
        renamed = stepper.trace(circuit, 25, triggers[np.argsort(permutation)])
        np.testing.assert_array_equal(states[:, symmetry.columns(permutation)], renamed)
        np.testing.assert_array_equal(symmetry.signatures(states), symmetry.signatures(renamed))
        found = symmetry.renaming(states[-1], renamed[-1])
        np.testing.assert_array_equal(states[-1, symmetry.columns(found)], renamed[-1])
        assert symmetry.renaming(states[-1], renamed[-2]) is None


def test_a_random_network_has_no_symmetry():
    assert all(Symmetry(random_circuit(seed)).trivial for seed in range(5))
