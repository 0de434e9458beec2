import numpy as np
import pyNN.mock
import pytest

from reverbnet import backends
from reverbnet.models.errors import BackendError, ValidationError

from support.scenarios import counters, join, signal, sources, trace

CONNECTORS = {
    "all": lambda sim, rng: sim.AllToAllConnector(allow_self_connections=False),
    "probability": lambda sim, rng: sim.FixedProbabilityConnector(0.4, rng=rng),
    "pre": lambda sim, rng: sim.FixedNumberPreConnector(3, allow_self_connections=False, rng=rng),
    "post": lambda sim, rng: sim.FixedNumberPostConnector(3, with_replacement=True, rng=rng),
    "distance": lambda sim, rng: sim.DistanceDependentProbabilityConnector("exp(-d / 3)", rng=rng),
    "array": lambda sim, rng: sim.ArrayConnector(np.tri(8, dtype=bool)),
    "one to one": lambda sim, rng: sim.OneToOneConnector(),
}


def pairs(projection):
    return [(i, j) for i, j, _ in projection.get("weight", "list")]


@pytest.mark.parametrize("name", CONNECTORS)
def test_a_seed_gives_the_wiring_and_values_that_pynn_gives(sim, name):
    def connections(sim):
        sim.setup(timestep=0.1)
        rng, cells = sim.NumpyRNG(seed=7), sim.Population(8, sim.IF_curr_exp())
        synapse = sim.StaticSynapse(weight=sim.RandomDistribution("uniform", (0, 1), rng=rng), delay="0.1 + d")
        projection = sim.Projection(cells, cells, CONNECTORS[name](sim, rng), synapse)
        return np.array(sorted(projection.get(["weight", "delay"], "list")))

    np.testing.assert_allclose(connections(sim), connections(pyNN.mock))


@pytest.mark.parametrize("sizes", [(1, 1), (1, 3), (3, 1)])
def test_populations_of_one_can_be_connected(sim, sizes):
    pre, post = (counters(sim, size) for size in sizes)
    synapse = sim.StaticSynapse(weight=sim.RandomDistribution("uniform", (0, 1)), delay="0.1 + d")
    assert pairs(sim.Projection(pre, post, sim.OneToOneConnector(), synapse)) == [(0, 0)]
    for connector in (
        sim.AllToAllConnector(allow_self_connections=False),
        sim.FixedProbabilityConnector(1.0),
        sim.DistanceDependentProbabilityConnector("d < 9"),
        sim.FixedNumberPreConnector(sizes[0]),
        sim.FixedNumberPostConnector(sizes[1]),
    ):
        assert pairs(sim.Projection(pre, post, connector, synapse)) == list(np.ndindex(sizes))


def test_a_fixed_total_respects_its_options(sim):
    cells = counters(sim, 4)
    connector = sim.FixedTotalNumberConnector(9, allow_self_connections=False, with_replacement=False)
    assert pairs(sim.Projection(cells[1:], cells, connector)) == [(i, j) for i, j in np.ndindex(3, 4) if i + 1 != j]


def test_self_connections_are_avoided_or_refused(sim):
    cells = counters(sim, 2)
    connector = sim.FixedNumberPreConnector(20, allow_self_connections=False, with_replacement=True)
    assert set(pairs(sim.Projection(cells, cells, connector))) == {(0, 1), (1, 0)}
    with pytest.raises(sim.errors.ConnectionError, match="cannot avoid self-connections"):
        sim.Projection(cells[:1], cells, connector)


def test_views_and_assemblies_reach_the_right_cells(sim):
    early, late = sources(sim, [0.0], [0.1]), sources(sim, [0.2])
    first, second = counters(sim, 4), counters(sim, 2)
    rows = [(0, 0, 1.0, 0.1), (0, 3, 2.0, 0.1), (1, 1, 4.0, 0.1), (1, 2, 8.0, 0.1)]
    projection = sim.Projection(late + early[1:], second + first[::-1][::2], sim.FromListConnector(rows))
    sim.run(0.1)
    projection.set(weight=[10.0, 20.0, 4.0, 8.0])
    sim.run(0.2)
    assert signal(second).magnitude[2:].tolist() == [[0, 4], [10, 4]]
    assert signal(first).magnitude[2:].tolist() == [[0, 0, 0, 8], [0, 20, 0, 8]]


def test_distances_work_on_assemblies(sim):
    first, second = counters(sim, 2), counters(sim, 2)
    projection = sim.Projection(first + second, first, sim.AllToAllConnector(), sim.StaticSynapse(weight="d"))
    assert projection.get("weight", "array").tolist() == [[0, 1], [1, 0], [0, 1], [1, 0]]


def test_parallel_connections_and_projections_stay_apart(sim):
    source, cell = sources(sim, [0.2]), counters(sim)
    several = sim.Projection(source, cell, sim.FromListConnector([(0, 0, 2.0, 0.3), (0, 0, 1.0, 0.1)]))
    other = join(sim, source, cell, weight=4.0, delay=0.2)
    sim.run(0.1)
    several[1].weight = 16.0
    sim.run(0.4)
    assert trace(cell).tolist() == [0, 0, 0, 16, 20, 22]
    merged = [several.get("weight", "array", multiple_synapses=how).item() for how in ("sum", "min", "first", "last")]
    assert (merged, other[0].weight) == ([18, 2, 2, 16], 4)


def test_attributes_read_back_as_given(sim):
    cells = sim.Population(2, sim.IF_cond_exp())
    rows = [(1, 0, 0.003, 0.27), (0, 1, 0.001, 1.0)]
    projection = sim.Projection(cells, cells, sim.FromListConnector(rows), receptor_type="inhibitory")
    sim.run(0.1)
    assert projection.get(["weight", "delay"], "list") == sorted(rows)
    assert projection.arrays()["delay"].tolist() == [1.0, 0.27]
    projection.set(weight=np.array([[9.0, 0.5], [0.25, 9.0]]), delay=lambda d: 0.2 + d / 2)
    np.testing.assert_array_equal(projection.get("weight", "array"), [[np.nan, 0.5], [0.25, np.nan]])
    assert projection.get("delay", "list", with_address=False) == [0.7, 0.7]


@pytest.mark.parametrize("rows", [[(0, 1, 0.5, 0.3)], [(0, 1, 0.5, 0.3), (1, 0, 0.25, 0.2)]])
@pytest.mark.parametrize("names", ["all", "weight"])
def test_saved_connections_can_be_read_again(sim, tmp_path, rows, names):
    cells, file = counters(sim, 2), str(tmp_path / "connections.txt")
    sim.Projection(cells, cells, sim.FromListConnector(rows)).save(names, file)
    again = sim.Projection(cells, cells, sim.FromFileConnector(file))
    assert again.get(["weight", "delay"], "list") == [row if names == "all" else (*row[:3], 0.1) for row in rows]


def test_an_empty_projection_is_harmless(sim):
    cells = counters(sim, 2)
    for connector in (sim.FromListConnector([]), sim.FixedProbabilityConnector(0.0)):
        projection = sim.Projection(cells, cells, connector)
        projection.set(weight=1.0)
        sim.run(0.1)
        assert (len(projection), projection.get("weight", "list")) == (0, [])
        assert np.isnan(projection.get("weight", "array")).all()


def test_negative_weights_in_a_list_choose_the_inhibitory_receptor(sim):
    cells = sim.Population(1, sim.IF_curr_exp())
    assert sim.Projection(cells, cells, sim.FromListConnector([(0, 0, -1.0, 1.0)])).receptor_type == "inhibitory"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2, 0, 1.0, 1.0), "presynaptic index from 0 to 1, got 2"),
        ((0, -1, 1.0, 1.0), "postsynaptic index from 0 to 1, got -1"),
        ((0, 0.5, 1.0, 1.0), "postsynaptic index from 0 to 1, got 0.5"),
        ((0, 0, 1.0, 0.04), r"Delay \(0.04 ms\) is out of range"),
        ((0, 0, -1.0, 1.0), "Weights must be positive"),
    ],
)
def test_bad_connections_are_refused(sim, row, message):
    cells = sim.Population(2, sim.IF_cond_exp())
    with pytest.raises(sim.errors.ConnectionError, match=message):
        sim.Projection(cells, cells, sim.FromListConnector([row]), receptor_type="excitatory")
    assert sim.projections() == []


def test_a_weight_that_is_no_number_is_refused(sim):
    cell = counters(sim)
    with pytest.raises(ValidationError, match="weight: expected a finite number"):
        join(sim, cell, cell).set(weight=np.nan)


def test_nest_says_how_to_make_room_for_a_longer_delay():
    sim = backends.load("nest")
    sim.setup(timestep=0.1)
    cell = counters(sim)
    sim.run(0.1)
    join(sim, cell, cell, delay=50.0)
    with pytest.raises(BackendError, match="pass max_delay=50 to setup"):
        sim.run(0.1)
