import math
from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from scipy import ndimage, stats

from reverbnet import ValidationError, analysis, protocols
from reverbnet.analysis.attractors import domains, pieces
from reverbnet.analysis.attractors.shares import Share
from reverbnet.models import Lattice, Ring, Wired

from support import stepper
from support.sweeps import loop, random_sweep, swept


def grid_of(sweep):
    """Indexed by the ticks of neurons 1, 2, …"""
    return sweep.regime_of[:].reshape([sweep.stimuli.window] * (sweep.circuit.neurons - 1)).T


@pytest.mark.parametrize(
    ("net", "stimuli", "bits"),
    [
        (6, "short", 3.4689),
        (7, "short", 3.1759),
        (20, "short", 0.1169),
        (3, "extended", 6.9320),
        (7, "extended", 7.3350),
    ],
)
def test_the_rings_entropies(net, stimuli, bits):
    model = Ring(net=net, stimuli=stimuli)
    found = analysis.condensation(swept(model))
    assert found.regime_bits == pytest.approx(bits, abs=5e-5)
    assert found.input_bits == pytest.approx(4 * math.log2(model.stimulus_window))
    assert found.degree == found.input_bits / found.regime_bits


def test_a_repeated_stimulus_in_a_list_carries_less_information():
    found = analysis.condensation(swept(loop(threshold=2), stimuli=[[0, 1], [0, 1], [0, 2], [0, 3]]))
    assert (found.input_bits, found.regime_bits, found.degree) == (1.5, 0, math.inf)


def test_the_curves_are_ordered_by_stimulus_set_and_size(ring):
    points = analysis.size_curves([ring, swept(Ring(net=2, stimuli="extended")), swept(Ring(net=2))])
    assert [(point.series, point.net) for point in points] == [
        ("extended stimuli", 2),
        ("short stimuli", 2),
        ("short stimuli", 3),
    ]
    assert [(point.radius, point.regimes) for point in points[1:]] == [(0.057, 8), (0.086, 18)]


def test_the_lattices_periods_and_spikes_are_those_of_tables_1_and_2(lattice):
    table = {
        3.0: (1, 5),
        3.2: (1, 20),
        3.4: (1, 11),
        3.6: (1, 29),
        4.0: (1, 19),
        6.8: (2, 6),
        7.2: (2, 6),
        10.4: (3, 6),
    }
    groups = analysis.period_groups(lattice)
    assert {group.period: (group.most, group.regimes) for group in groups} == table
    assert all(group.fewest == group.most for group in groups)


def test_a_regimes_spikes_are_counted_from_its_least_state(lattice):
    regime = lattice.regimes[5]
    fired = lattice.circuit.fired(np.roll(stepper.trace(lattice.circuit, 104, state=regime.state), 1, axis=0))
    assert np.argwhere(fired).T.tolist() == [regime.spike_ticks.tolist(), regime.spike_neurons.tolist()]


def test_histograms_of_domain_sizes_count_every_regime(lattice):
    sizes = [regime.domain_size for regime in lattice.regimes]
    for histogram in (analysis.domain_size_histogram(lattice), analysis.domain_size_histogram(lattice, bin_width=710)):
        assert histogram.counts.tolist() == np.histogram(sizes, histogram.edges)[0].tolist()
        assert histogram.counts.sum() == 102


@pytest.mark.parametrize("seed", range(24))
def test_streamed_analyses_agree_with_whole_arrays(seed, monkeypatch):
    monkeypatch.setattr(domains, "BLOCK", 37)
    monkeypatch.setattr(pieces, "BLOCK", 11)
    sweep = random_sweep(seed)
    ends, ticks, relaxation = sweep.regime_of[:], sweep.relaxation_ticks[:], analysis.relaxation_times(sweep)
    assert np.arange(len(relaxation.to_cycle)).repeat(relaxation.to_cycle).tolist() == sorted(ticks[ends > 0])
    assert np.arange(len(relaxation.to_death)).repeat(relaxation.to_death).tolist() == sorted(ticks[ends == 0])
    for found, extreme in ((relaxation.shortest, np.min), (relaxation.mean, np.mean), (relaxation.longest, np.max)):
        np.testing.assert_allclose(found, [0.1 * extreme(ticks[ends == r.number]) for r in sweep.regimes], atol=1e-9)
    assert_pieces(analysis.domain_pieces(sweep), grid_of(sweep))


def assert_pieces(found, grid):
    sizes = [np.bincount(ndimage.label(grid == regime)[0].ravel())[1:] for regime in range(len(found.counts))]
    assert found.counts.tolist() == list(map(len, sizes))
    assert found.largest.tolist() == [some.max(initial=0) for some in sizes]


def test_the_pieces_of_a_tangled_space_are_those_of_scipy(monkeypatch):
    monkeypatch.setattr(pieces, "BLOCK", 2500)
    sweep = swept(Ring(net=2, stimuli="extended"))
    assert_pieces(analysis.domain_pieces(sweep), grid_of(sweep))


def test_in_a_list_only_listed_stimuli_touch(ring):
    kept = np.random.default_rng(0).permutation(625)[:400]
    listed = swept(Ring(net=3), stimuli=ring.stimuli[kept])
    grid = np.full(625, -1)
    grid[kept] = listed.regime_of[:]
    assert_pieces(analysis.domain_pieces(listed), grid.reshape(5, 5, 5, 5))


def test_a_cross_section_is_a_plane_of_the_grid(ring):
    section = analysis.cross_section(ring, axes=(4, 2), through=(0, 1, 0, 3, 0))
    assert section.regimes.tolist() == grid_of(ring)[1, :, 3, :].tolist()
    assert section.caption == "t0 = 0, t1 = 0.2, t3 = 0.6 ms"
    assert analysis.cross_section(ring).regimes.tolist() == grid_of(ring)[:, :, 2, 2].T.tolist()


def test_a_long_window_is_thinned():
    sweep = swept(loop(window=600))
    section = analysis.cross_section(sweep)
    assert section.x_ticks.tolist() == list(range(0, 600, 3))
    assert section.regimes.tolist() == [sweep.regime_of[::3].tolist()]


@pytest.mark.parametrize(
    "bad", [{"axes": (1, 1)}, {"axes": (1, 5)}, {"axes": 1}, {"through": (0, 1)}, {"through": (1, 0, 0, 0, 0)}]
)
def test_a_plane_that_is_not_there_is_refused(ring, bad):
    with pytest.raises(ValidationError, match=f"^{next(iter(bad))}"):
        analysis.cross_section(ring, **bad)


def test_a_sample_is_projected_and_has_no_pieces():
    sample = swept(Ring(net=3), sample=60)
    section, triggers, ends = analysis.cross_section(sample), sample.stimuli[:], sample.regime_of[:]
    for x, y in product(range(5), repeat=2):
        counts = Counter(ends[(triggers[:, 1] == x) & (triggers[:, 2] == y)].tolist()) or {-2: 1}
        assert counts[section.regimes[y, x]] == max(counts.values())
    with pytest.raises(ValidationError, match="a sample"):
        analysis.domain_pieces(sample)


def test_intervals_from_samples_cover_the_true_shares(lattice):
    truth = {regime.state.tobytes(): regime.domain_size / 5**8 for regime in lattice.regimes}
    covered, unseen_covered = [], []
    for seed in range(20):
        sample = swept(Lattice(), sample=1000, seed=seed)
        shares, seen = analysis.domain_shares(sample), [truth[regime.state.tobytes()] for regime in sample.regimes]
        covered += [share.low <= true <= share.high for share, true in zip(shares.regimes, seen, strict=True)]
        unseen_covered.append(shares.unseen.low <= sum(truth.values()) - sum(seen) <= shares.unseen.high)
    assert np.mean(covered) > 0.9
    assert np.mean(unseen_covered) >= 0.9
    assert shares.dead[1:] == pytest.approx(stats.binomtest(sample.dead, 1000).proportion_ci())
    assert shares.unseen.estimate == sum(regime.domain_size == 1 for regime in sample.regimes) / 1000


def test_a_full_sweep_has_exact_shares(lattice):
    shares = analysis.domain_shares(lattice)
    assert (shares.regimes[5], shares.unseen) == ((710 / 5**8,) * 3, (0, 0, 0))


def classes_by_trying_every_renaming(sweep):
    """Renaming a regime's first stimulus leads to its image."""
    circuit, classes = sweep.circuit, {}
    latencies = np.zeros((circuit.neurons,) * 2)
    latencies[circuit.pre, circuit.post] = circuit.latency
    orders = [list(o) for o in permutations(range(circuit.neurons)) if (latencies[np.ix_(o, o)] == latencies).all()]
    for regime in sweep.regimes:
        triggers = sweep.stimuli[regime.first_stimulus]
        images = frozenset(stepper.settle(circuit, 1000, triggers[order])[0] for order in orders)
        classes.setdefault(images, []).append(regime.number)
    return list(map(tuple, classes.values()))


@pytest.mark.parametrize(
    "model",
    [
        Ring(net=3),
        Ring(net=1, stimuli="extended", single_impulse=False),
        Lattice(rows=2, columns=2, weight=7.5, window=4),
        loop(lines=[(a, b, 0.7, 1) for a, b in permutations(range(3), 2)], window=7),
        Wired(dt=0.1, cell="binding", threshold=1, lines=[(0, 0, 0.3, 1), (1, 1, 0.3, 1), (0, 2, 0.8, 0)], window=4),
    ],
)
def test_regimes_are_grouped_by_the_symmetries_of_the_network(model):
    sweep = swept(model)
    assert protocols.symmetry_classes(sweep) == classes_by_trying_every_renaming(sweep)


def test_the_lattice_has_32_regimes_up_to_symmetry(lattice):
    classes = protocols.symmetry_classes(lattice)
    assert len(classes) == 32
    assert (6, 23, 47, 54, 96, 98) in classes


def test_unsettled_runs_may_hide_any_number_of_regimes():
    result = protocols.sweep(Lattice(rows=4, columns=4), sample=50, limit=500, verify=False)
    assert analysis.domain_shares(result).unseen == (0, 0, 1)


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100"), (0.99983, "99.983"), (0.9995, "99.95"), (0.2697, "27"), (0, "0")]
)
def test_a_share_reads_100_only_if_it_is_all(share, text):
    assert str(Share(share, share, share)) == f"{text} %"
