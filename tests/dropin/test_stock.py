"""Our modules beside the stock ones, call by call."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from reverbnet import backends

from support import stock_calls

# Brian2's fixed Runge-Kutta steps against NEST's adaptive ones.
_TOLERANCES = {"composed_cells": 2e-4, "a_gif_cell_with_a_sharp_threshold": 1e-6, "release_that_is_certain": 1e-6}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    folder, results = tmp_path_factory.mktemp("stock"), {}
    for name in ("nest", "brian2"):
        # With NEST's nest-config in sight, pyNN.nest would try to build its extension.
        command = [sys.executable, "-P", stock_calls.__file__, name, name]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PATH": os.defpath}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        results[name] = pickle.loads((folder / name).read_bytes())
    return results


def assert_alike(ours, theirs, tolerance, place="result"):
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for key in theirs:
            assert_alike(ours[key], theirs[key], tolerance, key)
    elif isinstance(theirs, list | tuple):
        assert len(ours) == len(theirs), place
        for k, (mine, other) in enumerate(zip(ours, theirs, strict=True)):
            assert_alike(mine, other, tolerance, f"{place}[{k}]")
    elif isinstance(theirs, str):
        assert ours == theirs, place
    else:
        assert np.shape(ours) == np.shape(theirs), place
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance, err_msg=place)


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        (name, backend)
        for name, (_, where) in stock_calls.CALLS.items()
        for backend in ("nest", "brian2")
        if not where[0].endswith("only") or where[0] == f"{backend} only"
    ],
)
def test_a_call_gives_what_it_gives_on_stock_pynn(stock, name, backend):
    call, where = stock_calls.CALLS[name]
    ours = call(backends.load(backend))
    for simulator in where:
        tolerance = _TOLERANCES.get(name, 1e-9) if backend == "brian2" else 1e-9
        assert_alike(ours, stock[simulator.split()[0]][name], tolerance)
