"""Tracks, edges and knock-outs, beside plain loops over each stimulus and each rotation of a pattern."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reverbnet import protocols, read_network
from reverbnet.models import Lattice, Ring, Wired
from reverbnet.protocols.scans import flows
from reverbnet.protocols.scans.patterns import canonical

from support.sweeps import QUICKLY, loop, swept


def scanned(network, vary=None, **options):
    return protocols.scan(network, vary, **QUICKLY | options)


def rotations(cycle):
    shortest = next(cycle[:n] for n in range(1, len(cycle) + 1) if cycle[:n] * (len(cycle) // n) == cycle)
    return frozenset(tuple(shortest[k:] + shortest[:k]) for k in range(len(shortest)))


def raster(regime):
    return [tuple(regime.spike_neurons[regime.spike_ticks == tick]) for tick in range(regime.period_ticks)]


def order(regime):
    return rotations([volley for volley in raster(regime) if volley])


@given(st.lists(st.integers(0, 2), min_size=1, max_size=7), st.integers(1, 3))
def test_a_cycle_is_known_by_the_least_rotation_of_its_shortest_part(part, times):
    assert tuple(canonical(part * times)) == min(rotations(part * times))


def test_the_rings_regimes_keep_their_order_as_it_grows_and_die_as_in_table_2():
    scan = scanned(Ring(net=3), {"net": range(3, 16)})
    assert Counter(len(track.points) for track in scan.tracks) == {13: 1, 12: 4, 8: 7, 5: 6}
    assert [(edge.between, len(edge.dying), edge.born) for edge in scan.edges] == [
        ((7, 8), 6, []),
        ((10, 11), 7, []),
        ((14, 15), 4, []),
    ]


def test_tracks_have_one_order_and_every_stimulus_is_followed():
    scan = scanned(Lattice(window=3), {"tau_m": [17, 19, 20, 24, 200]})
    sweeps = [point.sweep for point in scan.points]
    for track in scan.tracks:
        assert len({order(sweeps[p].regimes[r - 1]) for p, r in zip(track.points, track.regimes, strict=True)}) == 1
    ends = [np.array([0, *own])[sweep.regime_of[:]] for own, sweep in zip(scan.following.track_of, sweeps, strict=True)]
    table = scan.to_pandas("flows")
    for step, (before, after) in enumerate(pairwise(ends)):
        plain = Counter(zip(before.tolist(), after.tolist(), strict=True))
        rows = table[table.from_point == step]
        assert dict(zip(zip(rows.from_track, rows.to_track, strict=True), rows.stimuli, strict=True)) == plain
        for track in scan.tracks:
            dies = [passage.stimuli for passage in track.dies if passage.before == step]
            gone = track.number in before and track.number not in after
            assert dies == [{to: count for (source, to), count in plain.items() if source == track.number}] * gone
            born = [passage for passage in track.born if passage.before == step]
            assert len(born) == (track.number in after and track.number not in before)
        one, other = (
            {rotations(raster(r)): own[r.number - 1] for r in sweeps[k].regimes}
            for k in (step, step + 1)
            for own in [scan.following.track_of[k]]
        )
        assert all(one[spikes] == other[spikes] for spikes in one.keys() & other.keys())
    assert any(track.dies for track in scan.tracks)


def test_a_regime_that_returns_is_the_same_track():
    scan = scanned(loop(), {"threshold": [1, 3], "tau": [1]})
    again = scanned(lambda k: loop(threshold=[1, 3, 1][k]), {"k": [0, 1, 2]})
    assert len(again.tracks) == len(scan.tracks) > 0
    assert again.tracks[0].dies[0].stimuli == again.tracks[0].born[0].stimuli == {0: scan.points[0].domain_sizes[0]}


def test_windows_of_different_lengths_share_the_stimuli_of_the_shorter(monkeypatch):
    monkeypatch.setattr(flows, "_PART", 40)
    short, long = swept(Ring(net=3)), swept(Ring(net=4))
    plain = Counter(
        zip(short.regime_of[:].tolist(), long.regime_of[:][long.stimuli.index(short.stimuli[:])].tolist(), strict=True)
    )
    assert {(a, b): count for a, b, count in flows.flows(short, long).tolist()} == plain
    assert flows.flows(swept(Ring(net=3), sample=9), swept(Ring(net=4), sample=9)) is None


def relay(weight=15.0):
    """It lives if one impulse reaches the threshold of 20 mV."""
    return Wired(dt=0.1, cell="intlif", tau_m=1, lines=[(0, 1, 5, weight), (1, 0, 3, 25)], window=1)


def test_refining_finds_an_edge_to_the_precision_and_leaves_the_rest():
    scan = scanned(relay, {"weight": [30, 17.123, 3]}, refine=0.01, stimuli=[[0, -1]])
    assert [edge.between for edge in scan.edges] == [(20.0, 19.99)]
    values = [point.values["weight"] for point in scan.points]
    assert values == sorted(values, reverse=True)
    assert values[-2:] == [17.123, 3]
    assert len(values) <= 3 + 11


def test_refining_stops_at_what_the_model_allows():
    assert [edge.between for edge in scanned(loop(), {"threshold": [1, 9]}, refine=0.01).edges] == [(1, 2)]
    ticks = scanned(Ring(net=2), {"tau": [0.2, 10]}, refine=0.03).edges
    assert {round(high - low, 9) for low, high in (edge.between for edge in ticks)} == {0.2}


def test_a_plane_is_refined_along_both_its_parameters():
    scan = scanned(relay(), {"weight[0,1]": [10, 24], "v_thresh": [8, 20]}, refine=1, stimuli=[[0, -1]])
    assert {(edge.parameter, edge.between) for edge in scan.edges} == {
        ("weight[0,1]", (19, 20)),
        ("v_thresh", (10, 11)),
    }


# Two loops, 0 ⇄ 1 and 2 ⇄ 3. Neuron 4 only listens to neuron 0.
LOOPS = loop(lines=[(0, 1, 0.5, 1), (1, 0, 0.3, 1), (2, 3, 0.4, 1), (3, 2, 0.2, 1), (0, 4, 0.2, 1)], window=None)
STIMULI = [[0, -1, -1, -1, -1]] * 3 + [[-1, -1, 0, -1, -1], [-1, -1, -1, -1, 0]]


def test_silencing_ranks_the_neurons_by_the_fates_that_change():
    scan = scanned(LOOPS, knock_out="neurons", stimuli=STIMULI, verify=True)
    assert [point.knocked_out for point in scan.points] == [0, 1, 2, 3, 4]
    assert [(one.knocked_out, one.changed) for one in scan.ranking] == [(0, 0.6), (1, 0.6), (2, 0.2), (3, 0.2), (4, 0)]
    assert scan.ranking[-1].any_spike == 0.6
    assert {regime: [one.knocked_out for one in parts] for regime, parts in scan.needs.items()} == {
        1: [0, 1],
        2: [2, 3],
    }
    assert 4 not in scan.sweep(4).regimes[0].spike_neurons


def test_a_cut_line_gives_the_sweep_of_the_network_without_it():
    ring = Ring(net=3, threshold=3, window=3)
    scan, intact = scanned(ring, knock_out="lines"), swept(ring)
    assert len(scan.points) == 20
    for one in scan.ranking[::6]:
        lines = [line for line in ring.connections() if line[:2] != one.knocked_out]
        alone = swept(Wired(dt=ring.dt, cell="binding", threshold=3, lines=lines, window=3))
        assert np.array_equal(scan.sweep(one.point).regime_of[:], alone.regime_of[:])
        before, after = ([None, *(rotations(raster(r)) for r in sweep.regimes)] for sweep in (intact, alone))
        differing = [before[a] != after[b] for a, b in zip(intact.regime_of[:], alone.regime_of[:], strict=True)]
        assert one.any_spike == pytest.approx(np.mean(differing)) == one.changed + one.retimed


def test_the_same_order_at_another_pace_is_no_change_of_fate():
    """Neuron 2 hurries neuron 1, which also hears neuron 0 by a slower line."""
    lines = [(0, 1, 0.7, 1), (0, 2, 0.2, 1), (2, 1, 0.4, 1), (1, 0, 0.9, 1)]
    scan = scanned(loop(lines=lines, window=None), knock_out="lines", stimuli=[[0, -1, -1]])
    (hurry,) = (one for one in scan.ranking if one.knocked_out == (2, 1))
    assert (hurry.changed, hurry.retimed, hurry.lost) == (0, 1, ())
    assert [one.knocked_out for one in scan.needs[1]] == [(0, 2), (1, 0)]


def test_the_yeasts_knock_outs_are_those_of_a_plain_threshold_network():
    yeast = read_network(Path(__file__).parents[2] / "examples/yeast.toml")
    weights = np.zeros((11, 11))
    for pre, post, _, weight in yeast.connections():
        weights[pre, post] = weight

    def fixed_points(present):
        states = (np.arange(2048)[:, None] >> np.arange(11)) & present
        for _ in range(40):
            states = np.where(states @ weights == 0, states, states @ weights > 0) & present
        return states

    intact = fixed_points(1)
    for one in scanned(yeast, knock_out="neurons").ranking:
        after = fixed_points(present := np.arange(11) != one.knocked_out)
        changed = ((intact & present) != after).any(axis=1) | (intact.any(axis=1) & ~after.any(axis=1))
        assert (one.changed, one.any_spike) == (changed.mean(), (intact != after).any(axis=1).mean())
