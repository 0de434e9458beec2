"""The threshold neuron, on the budding yeast's cell cycle (Li et al. 2004), and a network's names."""

import csv
from pathlib import Path

import pytest

import reverbnet
from reverbnet import analysis, models, protocols
from reverbnet.protocols.sweeps.runner import BACKENDS

from support.sweeps import QUICKLY, swept

YEAST = reverbnet.read_network(Path(__file__).parents[2] / "examples" / "yeast.toml")


@pytest.fixture(scope="module")
def yeast():
    return swept(YEAST)


def basins():
    """Each state's fixed point, by a plain loop over the Boolean map."""

    def successor(state):
        drives = [sum(w for pre, post, _, w in YEAST.lines if post == j and state >> pre & 1) for j in range(11)]
        return sum(1 << j for j, drive in enumerate(drives) if drive > 0 or (drive == 0 and state >> j & 1))

    following = ends = [successor(state) for state in range(2048)]
    for _ in range(20):
        ends = [following[end] for end in ends]
    return ends


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_yeast_has_its_seven_basins(backend):
    result = swept(YEAST, backend=backend)
    assert sorted((regime.domain_size for regime in result.regimes), reverse=True) == [1764, 151, 109, 9, 7, 1]
    assert (result.dead, {regime.period_ticks for regime in result.regimes}) == (7, {1})
    assert max(result.regimes, key=lambda regime: regime.domain_size).firing == ("Sic1", "Cdh1")


def test_every_subset_and_every_flipped_node_ends_where_the_boolean_map_takes_it(yeast):
    points = [0, *(sum(1 << int(j) for j in regime.spike_neurons) for regime in yeast.regimes)]
    ends = basins()
    assert [points[number] for number in yeast.regime_of[:]] == ends
    source, destination, trials = protocols.run_stability(yeast, **QUICKLY).transitions("spike flipped")
    found = sorted(
        (points[a], points[b]) for a, b, n in zip(source, destination, trials, strict=True) for _ in range(n)
    )
    assert found == sorted((point, ends[point ^ 1 << j]) for point in points[1:] for j in range(11))
    assert analysis.condensation(yeast).input_bits == 11
    assert analysis.cross_section(yeast).regimes.ravel().tolist() == yeast.regime_of[:].tolist()


def test_names_stay_in_results_tables_and_figures(yeast, tmp_path):
    stored = protocols.load(yeast.path)
    assert stored.summary()["neuron_names"] == [train.name for train in stored.regimes[0].spiketrains()]
    assert [label.get_text() for label in analysis.plot_raster(stored, 1).get_yticklabels()] == list(YEAST.names)
    routes = protocols.run_routes(stored, **QUICKLY)
    drawn = analysis.plot_domain_raster(analysis.domain_raster(routes, 1))
    assert drawn.get_yticklabels()[3].get_text() == "Cln1,2"
    assert "Sic1 has just fired in one only" in analysis.counterexamples(routes)[0].differences
    reverbnet.write_sweep(stored, tmp_path)
    with (tmp_path / "spikes.csv").open() as file:
        assert [row["name"] for row in csv.DictReader(file) if row["regime"] == "2"] == ["SBF", "Cln1,2"]
    assert "Clb5,6" in (tmp_path / "atlas.html").read_text()


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_silent_network_is_not_dead_if_it_will_wake(backend):
    """Neuron 0 fires unless it is inhibited, and then inhibits itself for three ticks."""
    lines = [(0, 0, delay, -2) for delay in (1, 2, 3)]
    result = swept(models.Wired(dt=1, cell="threshold", threshold=-1, lines=lines, subsets=True), backend=backend)
    assert (result.dead, [regime.period_ticks for regime in result.regimes]) == (0, [4])
    assert result.relaxation_ticks[:].tolist() == [0, 0]
