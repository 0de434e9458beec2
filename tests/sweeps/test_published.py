"""The papers' tables (Vidybida 2011; Vidybida and Shchur 2017), and the values where we differ from them."""

from collections import Counter

import numpy as np
import pytest

from reverbnet import models, protocols

RING_PERIODS = {
    1: {3: 1},
    2: {6: 1, 10: 4, 12: 3},
    3: {9: 1, 15: 4, 18: 7, 24: 6},
    4: {11: 1, 18: 4, 22: 7, 29: 6},
    5: {14: 1, 23: 4, 28: 7, 37: 6},
    6: {17: 1, 28: 4, 34: 7, 45: 6},
    7: {20: 1, 32: 4, 40: 7, 52: 6},
    8: {22: 1, 36: 4, 44: 7},
    9: {25: 1, 41: 4, 50: 7},
    10: {28: 1, 45: 4, 56: 7},
    11: {30: 1, 49: 4},
    12: {33: 1, 54: 4},
    13: {36: 1, 58: 4},
    14: {39: 1, 63: 4},
    15: {41: 1},
    16: {44: 1},
    17: {47: 1},
    18: {49: 1},
    19: {52: 1},
    20: {55: 1},
}
RING_DEAD = dict.fromkeys(range(1, 8), 0) | {8: 2380, 10: 4000, 20: 1_167_236}
RING_ENTROPY = {6: 3.4689, 7: 3.1759, 20: 0.1169}


def swept(model):
    return protocols.sweep(model, verify=False)


def periods(result):
    return Counter(regime.period_ticks for regime in result.regimes)


@pytest.mark.parametrize("net", RING_PERIODS)
def test_ring_with_short_stimuli(net):
    result = swept(models.Ring(net=net))
    assert periods(result) == RING_PERIODS[net]
    assert (result.dead > 0) == (net > 7)
    if net in RING_DEAD:
        assert result.dead == RING_DEAD[net]
    if net in RING_ENTROPY:
        assert round(result.entropy_bits, 4) == RING_ENTROPY[net]


@pytest.mark.parametrize(("net", "regimes", "bits"), [(3, 243, 6.9320), (7, 475, 7.3350)])
def test_ring_with_extended_stimuli(net, regimes, bits):
    result = swept(models.Ring(net=net, stimuli="extended"))
    assert (len(result.regimes), round(result.entropy_bits, 4)) == (regimes, bits)


def test_extended_net_9_has_two_regimes_fewer_than_published():
    result = swept(models.Ring(net=9, stimuli="extended"))
    assert (len(result.regimes), periods(result)[50], result.dead) == (483, 294, 255_891)
    assert max(regime.domain_size for regime in result.regimes) == 193_607


@pytest.mark.parametrize("net", [19, 20])
def test_the_largest_rings_have_one_regime_with_extended_stimuli(net):
    assert len(swept(models.Ring(net=net, stimuli="extended")).regimes) == 1


def test_lattice():
    result = swept(models.Lattice())
    assert (len(result.stimuli), result.dead, result.unsettled) == (390_625, 105_335, 0)
    assert periods(result) == {30: 5, 32: 20, 34: 11, 36: 29, 40: 19, 68: 6, 72: 6, 104: 6}
    assert round(result.entropy_bits, 4) == 3.3971
    sixth = result.regimes[5]
    assert (sixth.number, sixth.period, sixth.domain_size) == (6, 10.4, 710)
    assert np.unique(result.relaxation_ticks[result.regime_of[:] == 6]).tolist() == [98]
    assert [len(train) for train in sixth.spiketrains()] == [3] * 9


def test_lattice_with_a_slow_leak_has_502_regimes_where_67_are_published():
    result = swept(models.Lattice(tau_m=200))
    assert (len(result.regimes), result.dead) == (502, 0)
