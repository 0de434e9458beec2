"""Results in other hands: other processes, Zarr and xarray."""

import copy
import gc
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import reverbnet
from reverbnet import models, protocols
from reverbnet.protocols.storage.reader import Stored
from reverbnet.protocols.storage.temporary import TemporaryFolder

from support.sweeps import DEGENERATE, swept

RELEASED = Path(__file__).parent / "released"
KINDS = ("sweep", "stability", "routes", "polychrony", "liquid")


def outliving(make):
    """A copy through a pickle, opened when the original has gone, as a worker's is."""
    pickled = pickle.dumps(make())
    gc.collect()
    return pickle.loads(pickled)


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_without_a_folder_takes_its_files_along(kind):
    kept = protocols.load(RELEASED / "format-1" / kind)

    def temporary():
        folder = TemporaryFolder()
        shutil.copytree(kept.path, folder.path, dirs_exist_ok=True)
        return type(kept)(Stored(folder.path, temporary=folder))

    result = outliving(temporary)
    for opened in (result, protocols.load(result.path)):
        assert opened.summary() | {"path": None} == kept.summary() | {"path": None}
    folder = result.path
    del result, opened
    gc.collect()
    assert not folder.exists()


def test_so_do_its_parts():
    def listed():
        result = swept(models.Ring(net=4), stimuli=[[0, 0, 0, 0, 0], [-1, -1, 3, -1, -1]])
        return result.regime_of, result.stimuli, result.regimes[0], copy.deepcopy(result)

    regime_of, stimuli, regime, copied = outliving(listed)
    assert regime_of[:].tolist() == copied.regime_of[:].tolist() == [1, 0]
    assert stimuli[1].tolist() == [-1, -1, 3, -1, -1]
    assert len(regime.spiketrains()) == 5


def test_a_result_with_a_folder_is_pickled_without_its_arrays(tmp_path):
    result = swept(models.Lattice(), out=tmp_path)
    pickled = pickle.dumps(result)
    assert len(pickled) < (tmp_path / "arrays.zarr/regime/c.0").stat().st_size
    assert np.array_equal(pickle.loads(pickled).regime_of, result.regime_of)


def test_errors_survive_too():
    for error in (reverbnet.ValidationError("dt", "too long"), reverbnet.StoreError("damaged")):
        assert str(pickle.loads(pickle.dumps(error))) == str(error)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ["everything dies", "one neuron", "a list"])
def test_xarray_opens_a_sweep(case):
    network, options = DEGENERATE[case]
    result = swept(network, **options)
    dataset = xarray.open_zarr(result.path / "arrays.zarr")
    assert (dataset.regime.dims, dataset.relaxation.dims) == (("stimulus",), ("stimulus",))
    np.testing.assert_array_equal(dataset.regime.values, result.regime_of[:], strict=True)
    assert dataset.period.isel(cycle=slice(None)).values.tolist() == result.summary()["periods"]
