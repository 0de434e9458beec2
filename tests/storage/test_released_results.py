"""Results as earlier releases wrote them. Never write these again: a new format version gets a folder of its own."""

import json
import shutil
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import xarray

import reverbnet
from reverbnet import analysis, models, protocols
from reverbnet.protocols.storage import manifest
from reverbnet.protocols.storage.reader import Stored
from reverbnet.protocols.storage.writer import Store, writing

from support.folders import contents

RELEASED = Path(__file__).parent / "released"
FORMATS = ("format-1", "format-2")
KINDS = ("sweep", "stability", "routes", "polychrony", "liquid")


@pytest.mark.parametrize(
    ("version", "name"), [*product(FORMATS, KINDS), ("format-2", "long-sweep"), ("format-2", "own-cell")]
)
def test_a_released_result_still_says_what_it_said(version, name):
    then = json.loads((RELEASED / version / "summaries.json").read_text())[name]
    now = json.loads(json.dumps(protocols.load(RELEASED / version / name).summary()))
    assert {key: now[key] for key in then} == {
        key: pytest.approx(value) if isinstance(value, float) else value for key, value in then.items()
    }


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.parametrize("kind", ["sweep", "polychrony", "liquid"])
def test_a_released_result_still_gives_its_spikes(version, kind):
    then = json.loads((RELEASED / version / "summaries.json").read_text())["spikes"][kind]
    block = analysis.to_neo(protocols.load(RELEASED / version / kind))
    assert [sum(map(len, segment.spiketrains)) for segment in block.segments] == then


@pytest.mark.parametrize("name", [*KINDS, "long-sweep"])
def test_xarray_reads_what_we_read(name):
    stored = Stored(RELEASED / "format-2" / name)
    dataset = xarray.open_zarr(stored.path / "arrays.zarr", chunks=None)
    assert sorted(dataset.data_vars) == sorted(stored.names)
    for array in stored.names:
        np.testing.assert_array_equal(dataset[array].values, stored.array(array)[:], strict=True)


def small_sweep():
    return protocols.load(RELEASED / "format-1" / "sweep")


def copied(name, folder, monkeypatch):
    """As if the simulators were still those that it was made with."""
    shutil.copytree(RELEASED / "format-1" / name, folder / name)
    then = json.loads((folder / name / "result.json").read_text())["versions"]
    monkeypatch.setattr(manifest, "package_versions", lambda: then | {"reverbnet": reverbnet.__version__})
    return folder / name


UNFINISHED = {
    "sweep": lambda **options: protocols.sweep(models.Lattice(), **options),
    "stability": lambda **options: protocols.run_stability(small_sweep(), ticks=[1, 2], **options),
    "routes": lambda **options: protocols.run_routes(small_sweep(), **options),
}


@pytest.mark.parametrize("kind", UNFINISHED)
def test_a_run_begun_in_format_1_is_resumed(kind, tmp_path, monkeypatch):
    fresh = UNFINISHED[kind](verify=False, workers=1)
    out = copied(f"unfinished-{kind}", tmp_path, monkeypatch)
    monkeypatch.setattr(Store, "restart", None)
    resumed = UNFINISHED[kind](verify=False, workers=1, out=out)
    assert protocols.load(out).summary() == fresh.summary() | {"path": str(out)}
    found, expected = (xarray.open_zarr(result.path / "arrays.zarr") for result in (resumed, fresh))
    xarray.testing.assert_identical(found, expected)


def test_a_finished_sweep_of_format_1_is_the_same_experiment_still(tmp_path, monkeypatch):
    out = copied("sweep", tmp_path, monkeypatch)
    before = contents(out)
    assert protocols.sweep(models.Ring(net=2), verify=False, out=out).replayed == 81
    assert contents(out) == before


def test_a_folder_without_its_networks_digest_is_reused_with_a_warning(tmp_path, monkeypatch):
    out = copied("polychrony", tmp_path, monkeypatch)
    parameters = protocols.load(out).parameters
    with (
        pytest.warns(UserWarning, match="did not record receptor types"),
        writing(out, kind="polychrony", parameters=parameters, seed=1, built="0123") as store,
    ):
        assert store.finished
