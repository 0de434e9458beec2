# ruff: noqa: NPY002
import os
import random
import time

import numpy as np
import pytest
from pyNN.random import NumpyRNG, RandomDistribution

from reverbnet.scripts.seeding import Seeding

UNSEEDED = [
    lambda: random.random(),
    lambda: random.Random().random(),
    lambda: (random.seed(), random.random()),
    lambda: np.random.rand(),
    lambda: (np.random.seed(), np.random.rand()),
    lambda: np.random.RandomState().rand(),
    lambda: np.random.default_rng().random(),
    lambda: np.random.Generator(np.random.PCG64()).random(),
    lambda: NumpyRNG().next(),
    lambda: RandomDistribution("uniform", (0, 1)).next(),
    lambda: NumpyRNG(seed=int(time.time() * 1e6) % 2**31).next(),
    lambda: NumpyRNG(seed=os.getpid()).next(),
    lambda: random.Random(os.urandom(8)).random(),
]
SEEDED = [
    lambda: (random.seed(1), random.random()),
    lambda: random.Random("one").random(),
    lambda: (np.random.seed(1), np.random.rand()),
    lambda: np.random.RandomState(seed=1).rand(),
    lambda: np.random.default_rng([1, 2]).random(),
    lambda: np.random.Generator(np.random.PCG64(1)).random(),
    lambda: np.random.default_rng(np.random.SeedSequence(1).spawn(2)[1]).random(),
    lambda: NumpyRNG(seed=1).next(),
]


def drawn(draw, seed=0, shift=0):
    seeding = Seeding(seed, shift)
    with seeding.applied(), seeding.applied_to_clock():
        return draw(), draw()


@pytest.mark.parametrize("draw", UNSEEDED)
def test_what_is_left_to_chance_follows_the_seed(draw):
    first, second = drawn(draw)
    assert (first, second) == drawn(draw)
    assert len({first, second, drawn(draw, seed=1)[0], drawn(draw, shift=1)[0]}) == 4


@pytest.mark.parametrize("draw", SEEDED)
def test_a_given_seed_is_kept_and_moves_only_for_another_run(draw):
    assert drawn(draw, seed=5) == (draw(), draw())
    first, second = drawn(draw, shift=1)
    assert first == second
    assert len({draw(), first, drawn(draw, shift=2)[0]}) == 3


def test_the_clock_is_true_where_it_seeds_nothing():
    before = time.time()
    assert before <= drawn(lambda: time.time())[0] <= time.time()
