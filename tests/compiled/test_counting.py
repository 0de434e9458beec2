"""Shared beginnings and mirror images against the same stimuli, listed one by one."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reverbnet import models, protocols
from reverbnet.backends.compiled import mirror, search
from reverbnet.backends.compiled.counting import Counting
from reverbnet.backends.compiled.kernel import Kernel
from reverbnet.protocols.sweeps.stimuli import AllStimuli, Subsets

from support.endings import same

CELLS = {
    "binding": ({"threshold": 2, "tau": 6}, [1, 1, 2]),
    "intlif": ({"v_thresh": 4, "tau_m": 3}, [1.7, 2.9]),
    "loihi": ({"decay_u": 4096, "decay_v": 3000, "threshold": 150, "bias": 900}, [-120, 130, 200]),
    "threshold": ({}, [-1, 1, 1]),
}


def mirrored(rng, neurons):
    """A random network that some swaps of its neurons leave as it is."""
    cell = str(rng.choice(list(CELLS)))
    parameters, weights = CELLS[cell]
    partners, swapped = (
        np.arange(neurons),
        rng.permutation(range(1, neurons))[: 2 * rng.integers(1, (neurons + 1) // 2)],
    )
    partners[swapped] = swapped.reshape(-1, 2)[:, ::-1].ravel()
    half = [(*rng.integers(neurons, size=2), rng.integers(2, 8), rng.choice(weights)) for _ in range(2 * neurons)]
    lines = half + [(partners[pre], partners[post], *rest) for pre, post, *rest in half]
    return models.Wired(dt=1, cell=cell, cell_parameters=parameters, lines=lines, neurons=neurons).circuit()


def counted_runs(patch):
    counts, settle = [], search.Search.settle

    def counting(self, runs, *rest):
        counts.append(runs.count * runs.branches)
        return settle(self, runs, *rest)

    patch.setattr(search.Search, "settle", counting)
    return counts


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([(4, 20), (5, 7), (6, 6), (7, 4), (12, 0)]), st.integers(5, 200))
def test_every_span_ends_as_its_stimuli_do_when_listed(seed, shape, limit):
    rng, (neurons, window) = np.random.default_rng(seed), shape
    circuit, stimuli = mirrored(rng, neurons), AllStimuli(neurons, window) if window else Subsets(neurons, 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mirror, "LEAST_SLICE", int(rng.choice([4, 4, 10**9])))
        patch.setattr(mirror, "WAITING_BYTES", int(rng.choice([2000, 10**9])))
        if seed % 5 == 0:
            patch.setattr(search.Search, "_settle_batch", lambda *_: False)
        counting = Counting(Kernel(circuit), stimuli.choices, int(rng.choice([500, 3000, 10**5])))
        spans = list(pairwise(np.unique([0, *rng.integers(len(stimuli), size=2), len(stimuli)]).tolist()))
        for start, stop in spans[:: rng.choice([1, 1, -1])]:
            assert same(counting.settle(start, stop, limit), Kernel(circuit).settle(None, stimuli[start:stop], limit))


@pytest.mark.parametrize(("model", "share"), [(models.Ring(net=10, stimuli="extended"), 0.52), (models.Lattice(), 0.6)])
def test_a_symmetry_spares_nearly_half_of_the_runs(model, share, monkeypatch):
    counts = counted_runs(monkeypatch)
    result = protocols.sweep(model, verify=False, workers=1)
    assert len(result.stimuli) / 2 < sum(counts) <= share * len(result.stimuli)
    chosen = np.random.default_rng(0).integers(len(result.stimuli), size=3000)
    listed = Kernel(result.circuit).settle(None, result.stimuli[chosen], result.limit)
    assert np.array_equal(result.relaxation_ticks[chosen], listed.relaxation)
    regimes = result.regime_of[chosen]
    states = np.array([regime.state for regime in result.regimes])
    assert np.array_equal(states[regimes[regimes > 0] - 1], listed.states[listed.regime[listed.regime > 0] - 1])


@pytest.mark.parametrize(
    "broken",
    [
        lambda circuit: circuit.with_parameter("tau", 9.0, [1]),
        lambda circuit: circuit.silenced([4]),
        lambda circuit: circuit.with_lines(np.arange(circuit.lines) != 5),
    ],
)
def test_a_neuron_or_a_line_that_differs_leaves_no_mirror(broken, monkeypatch):
    monkeypatch.setattr(mirror, "LEAST_SLICE", 4)
    counts, stimuli = counted_runs(monkeypatch), AllStimuli(5, 6)
    Counting(Kernel(broken(models.Ring(net=3).circuit())), stimuli.choices, 500).settle(0, len(stimuli), 1000)
    assert sum(counts) == len(stimuli)
