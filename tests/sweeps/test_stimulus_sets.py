import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reverbnet.protocols.sweeps.stimuli import AllStimuli, SampledStimuli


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
