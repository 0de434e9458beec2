import pytest

from reverbnet import ValidationError, models

from support.networks import circuit_of

# Table 1 of Vidybida 2011.
SHORT = [1, 3, 5, 6, 8, 10, 11, 13, 15, 16, 18, 20, 21, 23, 25, 26, 28, 30, 31, 33]
LONG = [2, 5, 8, 10, 13, 16, 19, 21, 24, 27, 29, 32, 35, 38, 40, 43, 46, 48, 51, 54]


@pytest.mark.parametrize("net", range(1, 21))
def test_ring_geometry_gives_the_published_delays_and_windows(net):
    short, long = SHORT[net - 1], LONG[net - 1]
    circuit = circuit_of(models.Ring(net=net))
    assert circuit.latency[circuit.pre == 1].tolist() == [short + 1, short + 1, long + 1, long + 1]
    assert models.Ring(net=net).stimulus_window == short
    assert models.Ring(net=net, stimuli="extended").stimulus_window == 5 * net


def test_a_travel_time_of_whole_ticks_is_not_rounded_down():
    hexagon = models.Ring(radius=0.2, neurons=6)
    assert [hexagon.latency(0, post) for post in range(1, 6)] == [11, 18, 21, 18, 11]


def test_lattice_is_numbered_row_by_row():
    lattice = models.Lattice(rows=2, columns=3, spacing=2.0, velocity=4.0)
    assert [lattice.latency(0, post) for post in range(1, 6)] == [7, 12, 7, 9, 13]


def test_either_network_takes_either_cell():
    ring, lattice = circuit_of(models.Ring(net=3, cell="intlif")), circuit_of(models.Lattice(cell="binding"))
    assert all(set(ring.parameters(j)) == {"v_thresh", "tau_m"} for j in range(ring.neurons))
    assert ring.weight == pytest.approx(2.71, abs=1e-12)
    assert all(set(lattice.parameters(j)) == {"threshold", "tau"} for j in range(lattice.neurons))
    assert set(lattice.weight) == {1}


def test_equal_values_of_another_type_are_the_same_experiment():
    assert repr(models.Lattice(tau_m=20, rows=3.0).parameters()) == repr(models.Lattice().parameters())


@pytest.mark.parametrize(
    ("model", "options", "place"),
    [
        (models.Ring, {}, "net"),
        (models.Ring, {"net": 21}, "net"),
        (models.Ring, {"net": True}, "net"),
        (models.Ring, {"net": 3, "radius": 1.0}, "net"),
        (models.Ring, {"net": 3, "stimuli": "long"}, "stimuli"),
        (models.Ring, {"net": 3, "threshold": 0}, "threshold"),
        (models.Ring, {"net": 3, "threshold": 2.5}, "threshold"),
        (models.Ring, {"net": 3, "tau": 0.3}, "tau"),
        (models.Ring, {"net": 3, "weight": 1.5}, "weight"),
        (models.Ring, {"net": 3, "tau_m": 5.0}, "tau_m"),
        (models.Ring, {"radius": 0.001}, "delay"),
        (models.Ring, {"radius": 1e300, "velocity": 1e-300}, "delay"),
        (models.Lattice, {"tau_m": 0}, "tau_m"),
        (models.Lattice, {"tau_m": float("nan")}, "tau_m"),
        (models.Lattice, {"v_thresh": -1}, "v_thresh"),
        (models.Lattice, {"threshold": 3}, "threshold"),
        (models.Lattice, {"weight": -1}, "weight"),
        (models.Lattice, {"rows": 10**6}, "rows × columns"),
        (models.Lattice, {"window": 0}, "window"),
        (models.Lattice, {"cell": "lif"}, "cell"),
        (models.Wired, {"dt": 0.1, "cell": "binding", "lines": [(0, 1, 0.1, 1)]}, "lines[0] delay"),
        (models.Wired, {"dt": 0.1, "cell": "binding", "lines": [(0, 1, 0.25, 1)]}, "lines[0] delay"),
        (models.Wired, {"dt": 0.1, "cell": "binding", "lines": [(0, 2, 0.2, 1)], "neurons": 2}, "lines[0] post"),
        (models.Wired, {"dt": 0.1, "cell": "binding", "lines": [(0, 1)]}, "lines[0]"),
        (models.Wired, {"dt": 0.1, "cell": "binding", "lines": []}, "lines"),
    ],
)
def test_a_bad_parameter_is_named(model, options, place):
    with pytest.raises(ValidationError) as caught:
        model(**options)
    assert str(caught.value).startswith(place)
