"""The benchmarks' peer must do the kernel's whole job, or the ratios mean nothing."""

import numpy as np
import pytest

from benchmarks import plain
from reverbnet import models, protocols


@pytest.mark.parametrize("model", [models.Ring(net=9, stimuli="extended"), models.Lattice()])
def test_the_plain_loop_finds_the_same_regimes_and_relaxation_times(model):
    result = protocols.sweep(model, sample=20_000, verify=False)
    regime, relaxation = plain.follow(result.circuit, result.stimuli[:])
    assert np.array_equal(regime, result.regime_of[:])
    assert np.array_equal(relaxation, result.relaxation_ticks[:])
