import numpy as np
import pytest

from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.network import Liquid


def pairs(pathway):
    return set(zip(pathway.pre.tolist(), pathway.post.tolist(), strict=True))


def test_the_default_has_the_papers_sizes():
    assert Liquid().sizes == {"retina": 100, "liquid": 600, "readout": 100}


def test_each_patch_feeds_the_first_layer_of_a_column_of_its_own():
    inward = Liquid().wiring()["retina to liquid"]
    patch = inward.pre // 20 * 5 + inward.pre % 10 // 2
    assert sorted(inward.pre) == list(range(100))
    assert len(set(zip(patch, inward.post // 24, strict=True))) == len(set(inward.post // 24)) == 25
    assert set(inward.post % 24) == {0, 1, 2, 3}


def test_the_third_layer_feeds_every_readout_neuron():
    outward = Liquid().wiring()["liquid to readout"]
    assert set(outward.pre % 24 // 4) == {2}
    assert sorted(outward.post) == list(range(100))


@pytest.mark.parametrize(
    ("layers", "links"),
    [
        (1, ()),
        (2, ((1, 2), (2, 1))),
        (3, ((1, 2), (1, 3), (2, 3), (3, 1))),
        (7, ((1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 1))),
    ],
)
def test_any_number_of_layers_forms_a_loop(layers, links):
    model = Liquid(layers=layers, lateral_layer=1, output_layer=1)
    assert model.links == links
    assert model.wiring()["column excitation"].pre.max() >= 24 * 4 * layers


def test_a_column_is_wired_all_to_all_within_layers_and_along_links():
    wiring = Liquid(layer_links=[(1, 3)]).wiring()
    excitation, inhibition = pairs(wiring["column excitation"]), pairs(wiring["column inhibition"])
    column = [
        (a, b) for a in range(24) for b in range(24) if a != b and (a // 4 == b // 4 or (a // 4, b // 4) == (0, 2))
    ]
    assert excitation | inhibition == {(a + first, b + first) for first in range(0, 600, 24) for a, b in column}
    assert len(excitation) / (len(excitation) + len(inhibition)) == pytest.approx(0.8, abs=0.03)


def test_a_fifth_of_the_pairs_of_columns_inhibit_each_other_in_layer_two():
    lateral = Liquid().wiring()["lateral inhibition"]
    assert set(lateral.pre % 24 // 4) == set(lateral.post % 24 // 4) == {1}
    assert (lateral.pre // 24 != lateral.post // 24).all()
    assert lateral.pre.size / (16 * 25 * 24) == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    "sizes",
    [
        {"columns": 7},
        {"columns": 60, "columns_per_patch": 3},
        {"layer_size": 3, "readout_patches": 40},
        {"layer_size": 9},
    ],
)
def test_other_sizes_leave_no_pixel_or_readout_neuron_out(sizes):
    model = Liquid(**sizes)
    wiring = model.wiring()
    assert set(wiring["retina to liquid"].pre) == set(range(100))
    assert len(set(wiring["retina to liquid"].post)) == model.columns * model.layer_size
    assert set(wiring["liquid to readout"].post) == set(range(model.sizes["readout"]))
    assert all(len(pairs(pathway)) == pathway.pre.size for pathway in wiring.values())


def test_the_seed_fixes_the_wiring_and_each_pathway_is_drawn_apart():
    first, other_seed, denser = Liquid().wiring(1), Liquid().wiring(2), Liquid(lateral_probability=0.5).wiring(1)
    for name in ("retina to liquid", "column excitation", "liquid to readout"):
        assert pairs(first[name]) == pairs(denser[name]) != pairs(other_seed[name])


def test_a_dimmer_pixel_starts_later():
    image = np.zeros((10, 10))
    image[0, :2] = 1, 0.5
    full, half, dark = Liquid().input_ticks(image)[:3]
    assert (full.tolist(), half.tolist(), dark.size) == (list(range(0, 500, 50)), list(range(125, 500, 50)), 0)


def test_poisson_input_depends_on_the_seed_and_the_image_alone():
    model, image = Liquid(input_train="poisson"), np.ones((10, 10))
    first, again, other = (np.concatenate(model.input_ticks(image, seed)) for seed in (0, 0, 1))
    assert first.tolist() == again.tolist() != other.tolist()
    assert first.size == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"dt": 0.25}, "dt: 0.25 ms is too coarse"),
        ({"cell": {"c_membrane": 0.002}}, "too coarse.*c_membrane.*0.0632 ms or less"),
        ({"cell": {"tau_syn_I": 0.01}}, "too coarse.*tau_syn_I.*0.02 ms or less"),
        ({"dt": 0.04}, "delay: expected a whole number of ticks"),
        ({"image_shape": (9, 10)}, "do not tile"),
        ({"image_shape": 10}, "image_shape: expected a pair"),
        ({"layers": 2}, "output_layer"),
        ({"layer_links": [(1, 7)]}, "layer_links.*from 1 to 6"),
        ({"layer_links": (1, 2)}, "layer_links: expected pairs"),
        ({"layer_links": [(2, 2)]}, "two different layers"),
        ({"columns": 10**6}, "at most 200,000 neurons"),
        ({"layer_size": 1000}, "synapses"),
        ({"input_rate": 1e6}, "one spike a tick"),
        ({"column_weight": -1}, "column_weight"),
        ({"cell": {"tau_m": 20}}, "got 'tau_m'"),
        ({"cell": {"soma_diameter": 0}}, "soma_diameter"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(ValidationError, match=message):
        Liquid(**parameters)
