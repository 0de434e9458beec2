import gc
import json
import pickle
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from distributed import Client

from reverbnet import StoreError, ValidationError, protocols
from reverbnet.models import Lattice, Ring, Wired
from reverbnet.protocols.scans import working
from reverbnet.protocols.scans.grid import parsed

from support.sweeps import QUICKLY, loop, swept

KEYS = ("stimuli", "dead", "regimes", "periods", "domain_sizes", "entropy_bits")
LINES = [(0, 1, 3, 200), (1, 2, 1, 200), (2, 0, 5, 200), (2, 1, 2, -120), (0, 2, 2, 90)]


def scanned(network, vary=None, **options):
    return protocols.scan(network, vary, **QUICKLY | options)


def loihi(lines=LINES, **changes):
    cell = {"decay_u": 2048, "decay_v": 512, "threshold": 250, "refractory": 2} | changes
    return Wired(dt=1, cell="loihi", cell_parameters=cell, lines=lines, window=6)


def assert_alone(point, alone):
    assert {key: point.summary()[key] for key in KEYS} == {key: alone.summary()[key] for key in KEYS}
    stored = protocols.load(point.path, kind="sweep")
    assert stored.circuit.to_json() == alone.circuit.to_json()
    assert np.array_equal(stored.regime_of[:], alone.regime_of[:])
    assert np.array_equal(stored.relaxation_ticks[:], alone.relaxation_ticks[:])


@pytest.fixture
def sweeps(monkeypatch):
    """The names of the sweeps that are run."""
    names, run_sweep = [], working.run_sweep
    monkeypatch.setattr(working, "run_sweep", lambda plan, **more: names.append(plan.name) or run_sweep(plan, **more))
    return names


def test_the_lattice_against_its_time_constant():
    scan = scanned(Lattice(), {"tau_m": [15, 20, 22, 25, 30, 200]}, workers=2)
    assert [point.regimes for point in scan.points] == [0, 102, 212, 335, 433, 502]
    assert [point.dead for point in scan.points] == [390_625, 105_335, 67_696, 24_305, 11_281, 0]
    assert_alone(scan.points[2], swept(Lattice(tau_m=22)))


@pytest.mark.parametrize(
    ("network", "name", "value", "alone"),
    [
        (Ring(net=1), "net", 3, Ring(net=3)),
        (Ring(net=2), "stimuli", "extended", Ring(net=2, stimuli="extended")),
        (Ring(net=3), "threshold", 3, Ring(net=3, threshold=3)),
        (Lattice(window=2), "weight_scale", 1.5, Lattice(window=2, weight=2.71 * 1.5)),
        (loihi(), "bias", 40, loihi(bias=40)),
        (loihi(), "threshold[1]", 150, loihi(threshold=[250, 150, 250])),
        (loihi(), "weight[2,1]", 7, loihi([*LINES[:3], (2, 1, 2, 7), LINES[4]])),
        (loihi(), "delay[0, 1]", 9, loihi([(0, 1, 9, 200), *LINES[1:]])),
        (loihi(), "weight_scale", 1.234, loihi([(a, b, d, round(1.234 * w)) for a, b, d, w in LINES])),
        (loihi(), "delay_scale", 1.4, loihi([(a, b, round(1.4 * d), w) for a, b, d, w in LINES])),
    ],
)
def test_a_point_equals_a_sweep_run_alone(network, name, value, alone):
    assert_alone(scanned(network, {name: [value]}).points[0], swept(alone))


def test_a_function_gives_a_plane_whose_first_parameter_counts_slowest():
    def build(sim, tau):
        return Ring(net=2, tau=tau).build(sim)

    vary = {"tau": np.array([0.4, 10]), "threshold": range(3, 5)}
    for network, options in (
        (lambda threshold, tau: Ring(net=2, tau=tau, threshold=threshold), {}),
        (lambda a, b: Ring(net=2, tau=a, threshold=b), {}),
        (lambda tau: Ring(net=2, tau=tau), {}),
        (build, {"dt": 0.2, "window": 3}),
    ):
        scan = scanned(network, vary, sample=50, seed=3, **options)
        assert [tuple(point.values.values()) for point in scan.points] == [(0.4, 3), (0.4, 4), (10, 3), (10, 4)]
        assert_alone(scan.points[2], swept(Ring(net=2, threshold=3), sample=50, seed=3))


@pytest.mark.parametrize("backend", ["brian2", "nest"])
def test_a_simulator_gives_the_kernels_scan(backend):
    ours, theirs = (scanned(loop(), {"delay[0,1]": [0.2, 0.4]}, backend=one) for one in ("compiled", backend))
    assert theirs.sweep(1).backend == backend
    assert ours.to_pandas("regimes").equals(theirs.to_pandas("regimes"))


def test_a_clusters_workers_send_their_points_back(monkeypatch, tmp_path):
    vary, folders, run_sweep = {"tau": "1:5:1"}, [], working.run_sweep
    monkeypatch.setattr(
        working, "run_sweep", lambda plan, **more: folders.append(more["out"]) or run_sweep(plan, **more)
    )
    with Client(processes=False, n_workers=1, dashboard_address=None, set_as_default=False) as client:
        scan = scanned(Ring(net=2), vary, scheduler=client, out=tmp_path)
    assert folders == [None] * 5
    assert_alone(scan.points[3], swept(Ring(net=2, tau=4)))


def test_points_of_many_shapes_get_no_code_of_their_own(monkeypatch):
    plans, run_sweep = [], working.run_sweep
    monkeypatch.setattr(working, "run_sweep", lambda plan, **more: plans.append(plan) or run_sweep(plan, **more))
    scanned(loop(), knock_out="lines")
    scanned(loop(), {"tau": [1, 2]})
    assert [plan.unrolls for plan in plans] == [False] * 3 + [True] * 2


def test_the_richest_point_is_replayed_once(tmp_path):
    vary = {"threshold": [3, 1, 2]}
    assert list(map(bool, scanned(loop(), vary, verify=True, out=tmp_path).replayed)) == [False, True, False]
    assert scanned(loop(), vary, out=tmp_path).replayed[1]


def test_a_range_includes_its_ends_and_has_no_rounding_errors():
    assert parsed("x", "0.1:0.3:0.1") == [0.1, 0.2, 0.3]
    assert parsed("x", "5:1:-2, 9,1e3,true,short") == [5, 3, 1, 9, 1000.0, True, "short"]
    assert parsed("x", "1:10:4") == [1, 5, 9, 10]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"threshold": [250, 250.5]}}, "threshold=250.5: threshold: expected a whole number"),
        ({"vary": {"weight_scale": [1, 500]}}, "weight_scale=500: "),
        ({"vary": {"delay_scale": [1, 0.1]}}, "delay_scale=0.1: delay"),
        ({"vary": {"threshold": [1, "high"]}}, "threshold=high: "),
        ({"vary": {"tau_m": [20]}}, "vary: expected decay_u"),
        ({"vary": {"threshold[3]": [1]}}, "expected a neuron from 0 to 2"),
        ({"vary": {"weight[1,0]": [1]}}, "no line leads from neuron 1 to neuron 0"),
        ({"vary": {"bias": [1, 1.0]}}, "given twice"),
        ({"vary": {"bias": "0:1e9:1"}}, "at most 100,000"),
        ({"vary": {"bias": "3:1:1"}}, "a step that leads from 3 to 1"),
        ({"vary": {"bias": [np.nan]}}, "finite"),
        ({"vary": {"bias": [1], "decay_u": [1], "decay_v": [1]}}, "one or two parameters"),
        ({"vary": {"bias": [1, 3, 2]}, "refine": 1}, "only rise or only fall"),
        ({"vary": {"bias": [1, 3]}, "refine": 0}, "refine: expected a number above 0"),
        ({"knock_out": "axons"}, "knock_out: expected one of neurons, lines"),
        ({"knock_out": "lines", "vary": {"bias": [1]}}, "expected either"),
    ],
)
def test_what_is_refused_is_refused_before_any_work(options, message, sweeps, tmp_path):
    with pytest.raises(ValidationError, match=re.escape(message)):
        scanned(loihi(), **options, out=tmp_path / "out")
    assert not sweeps
    assert not list(tmp_path.iterdir())


def test_a_network_that_is_drawn_anew_each_time_is_refused(monkeypatch):
    monkeypatch.setattr("reverbnet.protocols.scans.subjects._KEPT_PLANS", 0)
    nets = iter(range(1, 20))
    with pytest.raises(ValidationError, match="seed it"):
        scanned(lambda tau: Ring(net=next(nets), tau=tau), {"tau": [1]})


def test_widening_computes_only_the_new_points(sweeps, tmp_path, capsys):
    scanned(Ring(net=2), {"tau": [1, 2]}, out=tmp_path / "here")
    sweeps.clear()
    wider = scanned(
        Ring(net=2), {"tau": "1.0:4:1"}, out=shutil.move(tmp_path / "here", tmp_path / "there"), progress=True
    )
    assert sorted(name[-5:] for name in sweeps) == ["tau=3", "tau=4"]
    assert re.search("4 points, 2 of them kept from an earlier run; (about|under)", capsys.readouterr().err)
    assert protocols.load(wider.path).summary() == wider.summary()


def test_an_interrupted_scan_resumes_and_a_damaged_point_is_swept_again(sweeps, monkeypatch, tmp_path):
    vary, run_sweep = {"tau": "1:6:1"}, working.run_sweep

    def interrupted(plan, **more):
        if len(sweeps) == 4:
            raise KeyboardInterrupt
        return run_sweep(plan, **more)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(working, "run_sweep", interrupted)
        scanned(Ring(net=2), vary, out=tmp_path)
    with pytest.raises(StoreError, match="unfinished scan"):
        protocols.load(tmp_path)
    next(tmp_path.glob("points/tau=1-*/arrays.zarr/regime/c*")).write_bytes(b"")
    resumed = scanned(Ring(net=2), vary, out=tmp_path)
    assert len(sweeps) == 7
    assert resumed.to_pandas("regimes").equals(scanned(Ring(net=2), vary).to_pandas("regimes"))


def test_a_folder_with_anything_else_is_refused_and_kept(tmp_path):
    scanned(lambda tau: Ring(net=2, tau=tau), {"tau": [1]}, out=tmp_path / "scan")
    before = (tmp_path / "scan/scan.json").read_bytes()
    for network, vary, why in (
        (lambda tau: Ring(net=3, tau=tau), {"tau": [1, 2]}, "its point “tau=1” has another network"),
        (lambda net: Ring(net=net), {"net": [1]}, "vary"),
    ):
        with pytest.raises(StoreError, match=f"holds another scan: {why}"):
            scanned(network, vary, out=tmp_path / "scan")
    assert (tmp_path / "scan/scan.json").read_bytes() == before
    with pytest.raises(StoreError, match="is not a scan"):
        scanned(Ring(net=2), {"tau": [1]}, out=tmp_path)
    (tmp_path / "scan/scan.json").write_text(json.dumps(json.loads(before) | {"format_version": 99}))
    with pytest.raises(StoreError, match="upgrade reverbnet"):
        protocols.load(tmp_path / "scan")


def test_a_temporary_scan_and_its_points_outlive_it_when_pickled_or_held():
    scan = scanned(replace(Ring(net=2), window=2), {"tau": [1, 10]})
    regimes, path = scan.points[1].regimes, scan.path
    pickles, ends = [pickle.dumps(scan), pickle.dumps(scan.sweep(1))], scan.sweep(1).regime_of
    del scan
    gc.collect()
    assert ends[:].max() == regimes
    del ends
    gc.collect()
    assert not path.exists()
    assert (
        pickle.loads(pickles[0]).points[1].sweep.regime_of[:].max()
        == pickle.loads(pickles[1]).regime_of[:].max()
        == regimes
    )
