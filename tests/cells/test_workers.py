"""A cell that no other process can import, on worker processes and on Dask."""

import pytest

from reverbnet import models, protocols

from support.cluster import running
from support.sweeps import swept


@pytest.fixture(scope="module")
def network():
    class Counter(models.IntegerCell):
        state = {"count": (0, 3)}  # noqa: RUF012

        def integrate(cell, drive):
            cell.count = (cell.count + drive) & 3

        def fires(cell):
            return cell.count == 1

        def reset(cell):
            cell.count = 0

    return models.Wired(dt=1, cell=Counter, lines=[(0, 1, 1, 1), (1, 2, 2, 1), (2, 0, 1, -3), (2, 1, 3, 2)], window=3)


def test_worker_processes_run_it(network):
    """Each perturbation is a chunk, and a simulator's chunks go to processes."""
    sweep = swept(network)
    here, there = (
        protocols.run_stability(sweep, backend=b, workers=n, verify=False) for b, n in (("compiled", 1), ("nest", 2))
    )
    assert there.perturbations == ("line 1 tick", "count 1 step", "spike flipped")
    assert there.summary()["trials"]["count 1 step"] > 0
    for label in here.perturbations:
        assert [column.tolist() for column in there.transitions(label)] == [c.tolist() for c in here.transitions(label)]


def test_a_cluster_runs_it(network, tmp_path):
    with running(tmp_path) as cluster:
        cluster.add_worker()
        result = protocols.sweep(network, scheduler=cluster.address, verify=False)
    assert result.regimes
    assert result.regime_of[:].tolist() == swept(network).regime_of[:].tolist()
