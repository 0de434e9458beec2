"""The benchmarks' peer must do the kernel's whole job, or the ratios mean nothing."""

import numpy as np
import pytest

from benchmarks import networks, plain
from reverbnet import models, protocols, read_network


@pytest.mark.parametrize(
    "network",
    [
        lambda _: models.Ring(net=9, stimuli="extended"),
        lambda _: models.Lattice(),
        lambda folder: read_network(networks.loihi_six(folder, 3)),
        lambda folder: read_network(networks.threshold_network(folder, 0)),
    ],
)
def test_the_plain_loop_finds_the_same_regimes_and_relaxation_times(network, tmp_path):
    result = protocols.sweep(network(tmp_path), sample=10_000, verify=False)
    regime, relaxation = plain.follow(result.circuit, result.stimuli[:])
    assert np.array_equal(regime, result.regime_of[:])
    assert np.array_equal(relaxation, result.relaxation_ticks[:])
