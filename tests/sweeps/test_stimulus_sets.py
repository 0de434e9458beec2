import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reverbnet import ValidationError
from reverbnet.protocols.sweeps.stimuli import AllStimuli, SampledStimuli, choose_stimuli


def test_stimuli_count_with_neuron_1_fastest():
    expected = [[0, *reversed(digits)] for digits in itertools.product(range(3), repeat=3)]
    assert AllStimuli(4, 3)[:].tolist() == expected
    assert AllStimuli(4, 3)[-1].tolist() == [0, 2, 2, 2]


@given(st.integers(1, 7), st.integers(1, 90), st.integers(0, 10**12), st.integers(0, 500))
def test_a_slice_holds_the_stimuli_of_its_indices(neurons, window, start, count):
    stimuli = AllStimuli(neurons, window)
    start %= len(stimuli)
    indices = np.arange(start, min(start + count, len(stimuli)))
    assert np.array_equal(stimuli[start : start + count], stimuli[indices])
    assert np.array_equal(stimuli.index(stimuli[indices]), indices)


def test_an_index_past_the_end_is_refused():
    with pytest.raises(IndexError, match="27"):
        AllStimuli(4, 3)[27]


def test_a_sample_is_uniform_and_the_same_however_it_is_read():
    sample = SampledStimuli(25, 5, 20_000, seed=3)
    whole = sample[:]
    assert not whole[:, 0].any()
    assert np.bincount(whole[:, 1:].ravel()) == pytest.approx([96_000] * 5, rel=0.02)
    assert np.array_equal(sample[[19_999, 5, 4096]], whole[[19_999, 5, 4096]])
    assert np.array_equal(SampledStimuli(25, 5, 100, seed=3)[:], whole[:100])
    assert not np.array_equal(SampledStimuli(25, 5, 100, seed=4)[:], whole[:100])


def test_stored_samples_keep_their_meaning():
    assert SampledStimuli(5, 45, 10_000, seed=0)[[0, 9999]].tolist() == [[0, 11, 37, 14, 8], [0, 30, 2, 13, 22]]


def test_subsets_count_in_binary_from_the_empty_one():
    subsets = choose_stimuli(3, None, None, "subsets", 0, "compiled")
    assert (subsets[:] == 0).tolist() == [[bool(k >> j & 1) for j in range(3)] for k in range(8)]
    assert set(subsets[:].ravel()) == {0, -1}


def test_a_sample_of_subsets_is_even_and_extends_a_smaller_one():
    few, many = (choose_stimuli(100, None, count, "subsets", 7, "compiled") for count in (50, 5000))
    assert np.array_equal(few[:], many[:50])
    assert np.array_equal(many[[4999, 3]], many[:][[4999, 3]])
    assert np.all(abs((many[:] == 0).mean(axis=0) - 0.5) < 0.04)
    with pytest.raises(ValidationError, match=r"2\^100.*--sample"):
        choose_stimuli(100, None, None, "subsets", 0, "compiled")
