from dataclasses import replace

import numpy as np
import pytest

from reverbnet import ValidationError, backends
from reverbnet.models import Polychrony
from reverbnet.models.polychrony import PATHWAYS
from reverbnet.protocols import RateCode


@pytest.fixture(scope="module")
def wiring():
    return Polychrony().wiring(seed=3)


def test_every_neuron_has_its_count_of_distinct_sources_and_is_not_its_own(wiring):
    model = Polychrony()
    for name, (source, target) in PATHWAYS.items():
        pairs = np.unique(wiring[name][:, :2], axis=0).astype(int)
        assert set(np.bincount(pairs[:, 1], minlength=getattr(model, target))) == {getattr(model, name)}
        assert source != target or not np.any(pairs[:, 0] == pairs[:, 1])
    assert (model.e_from_i, model.i_from_i) == (10, 3)


def test_weights_are_uniform_and_add_up_exactly_in_any_order(wiring):
    weights = wiring["e_from_e"][:, 2]
    assert np.quantile(weights, [0, 0.5, 1]) == pytest.approx([0, 0.095, 0.19], abs=0.002)
    assert weights.cumsum()[-1] == weights[::-1].cumsum()[-1]
    assert np.quantile(wiring["e_from_i"][:, 2], [0, 1]) == pytest.approx([-0.32, 0], abs=0.002)


def test_excitatory_delays_follow_the_arc_on_a_sphere_in_four_dimensions(wiring):
    points = Polychrony().positions(seed=3)
    assert points.shape == (1000, 4)
    for name, first in (("e_from_e", 0), ("i_from_e", 700)):
        pre, post, _, delay = wiring[name].T
        chords = np.linalg.norm(points[pre.astype(int)] - points[first + post.astype(int)], axis=1)
        assert np.abs(delay - (1 + 9 * 2 * np.arcsin(chords / 2) / np.pi)).max() <= 0.5 + 1e-9
    assert set(wiring["e_from_i"][:, 3]) == {1, 2, 3}


@pytest.mark.parametrize(
    ("delays", "moved"),
    [
        ("permuted", ["e_from_e", "i_from_e"]),
        ("permuted-with-inputs", ["e_from_e", "e_from_input_e", "i_from_e", "i_from_input_e"]),
    ],
)
def test_permuting_moves_excitatory_delays_and_nothing_else(wiring, delays, moved):
    permuted = Polychrony(delays=delays).wiring(seed=3)
    assert all(np.array_equal(permuted[name][:, :3], wiring[name][:, :3]) for name in PATHWAYS)
    assert [name for name in PATHWAYS if not np.array_equal(permuted[name], wiring[name])] == moved
    before, after = (np.concatenate([rows[name][:, 3] for name in moved]) for rows in (wiring, permuted))
    assert np.array_equal(np.sort(before), np.sort(after))
    assert abs(np.corrcoef(before, after)[0, 1]) < 0.02


@pytest.mark.parametrize("backend", ["nest", "brian2"])
def test_the_network_runs_in_a_script_of_ones_own(small, backend):
    sim = backends.load(backend)
    sim.setup(timestep=small.dt)
    times = RateCode(nodes=20).spike_times(small, [(0, 0)])
    network = small.build(sim, sim.Population(100, sim.SpikeSourceArray(spike_times=times)))
    sim.run(100)
    spikes = np.concatenate([train.magnitude for train in network.excitatory.get_data().segments[0].spiketrains])
    assert len(spikes) > 70
    assert spikes.max() < 60


def test_input_nodes_fire_at_their_rates():
    model, code = Polychrony(), RateCode()
    nodes = code.nodes_of(model, 4)
    assert (len(set(nodes)), (nodes < 700).sum()) == (100, 70)
    assert np.array_equal(nodes, RateCode(stimuli=1000).nodes_of(model, 4))
    trains = code.spike_times(model, [(4, repeat) for repeat in range(100)])
    during = np.array([(train % 100 < 30).sum() for train in trains]) / 3
    after = np.array([(train % 100 >= 30).sum() for train in trains]) / 7
    assert during[nodes].mean() == pytest.approx(302, rel=0.02)
    assert [np.delete(during, nodes).mean(), after.mean()] == pytest.approx([3, 3], rel=0.05)
    assert all(np.all(np.diff(train) > 0) for train in trains)


def test_a_presentation_has_the_same_input_wherever_it_comes():
    model, code = Polychrony(), RateCode()
    alone, second = code.spike_times(model, [(2, 7)]), code.spike_times(model, [(2, 6), (2, 7)])
    assert [train.tolist() for train in alone] == [(train[train >= 100] - 100).tolist() for train in second]
    assert [train.tolist() for train in alone] != [train[train < 100].tolist() for train in second]


@pytest.mark.parametrize(
    "change",
    [
        {"e_from_e": 700},
        {"i_from_input_i": 301},
        {"inhibitory_weight": -1},
        {"delays": "random"},
        {"refractory": 2.5},
        {"input_delay": (3, 1)},
        {"excitatory_delay": 5},
        {"dt": 0},
        {"excitatory": 10**9},
    ],
)
def test_a_bad_parameter_is_named(change):
    with pytest.raises(ValidationError, match=f"^{next(iter(change))}: expected"):
        replace(Polychrony(), **change)
