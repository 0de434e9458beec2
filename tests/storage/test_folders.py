import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from reverbnet import protocols
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.protocols.storage import manifest, shards
from reverbnet.protocols.storage.reader import Stored
from reverbnet.protocols.storage.writer import writing

from support import toy_protocol
from support.folders import contents


@pytest.fixture
def whole(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_BLOCKS", 2)
    return toy_protocol.run(tmp_path / "whole", cell={"delays": (1, 2)}).path


def test_a_result_says_how_it_was_made(whole):
    stored = Stored(whole)
    assert (stored.kind, stored.seed, stored.parameters) == ("toy", 0, {"chunks": 6, "cell": {"delays": [1, 2]}})
    assert stored.versions["numpy"] == np.__version__
    assert {"reverbnet", "python", "brian2"} <= set(stored.versions)
    assert json.loads((whole / "result.json").read_text())["format_version"] == 2
    assert sorted(entry.name for entry in whole.iterdir()) == ["arrays.zarr", "result.json"]
    assert sum(map(len, contents(whole).values())) < stored.array("long").size  # of 8 bytes each


def test_a_command_finds_the_same_versions_without_importing_their_reader():
    script = "from reverbnet.protocols.storage import versions; import sys; print(versions.installed()); "
    done = subprocess.run([sys.executable, "-c", script + "assert 'email' not in sys.modules"], capture_output=True)
    assert (done.returncode, done.stdout.decode().strip()) == (0, str(manifest.package_versions()))


def test_a_finished_result_is_found_and_not_run_again(whole):
    (whole / "figure.png").write_bytes(b"added by a command")
    before = contents(whole)
    again = toy_protocol.run(whole, work=toy_protocol.failing_at(0, AssertionError), cell={"delays": [1, 2]})
    assert (again.summary, contents(whole)) == (Stored(whole).summary, before)


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)


DAMAGE = {
    "missing": lambda file: file.unlink(),
    "emptied": lambda file: file.write_bytes(b""),
    "truncated": lambda file: file.write_bytes(file.read_bytes()[:-2]),
    "altered": flip_a_bit,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_to_any_file_is_found_and_named(whole, damage):
    files = contents(whole)
    assert len(files) > 8
    for name, content in files.items():
        DAMAGE[damage](whole / name)
        with pytest.raises(StoreError, match=f"damaged: {name} is"):
            Stored(whole)
        (whole / name).write_bytes(content)
    Stored(whole)


def test_a_sound_block_in_the_wrong_place_is_found(whole):
    shutil.copy(whole / "arrays.zarr/long/c.0", whole / "arrays.zarr/long/c.1")
    with pytest.raises(StoreError, match=r"arrays\.zarr/long holds blocks that are out of order"):
        Stored(whole)


def test_damage_after_opening_is_found_on_reading(whole):
    array = Stored(whole).array("long")
    flip_a_bit(whole / "arrays.zarr/long/c.1")
    with pytest.raises(StoreError, match=r"c\.1 is truncated or altered"):
        array[:]


def test_a_newer_format_is_refused(whole):
    file = whole / "result.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 3}))
    with pytest.raises(StoreError, match=r"format version 3.*upgrade"):
        Stored(whole)


def test_another_kind_of_result_is_refused(whole):
    with pytest.raises(StoreError, match="is a toy result; expected a sweep result"):
        protocols.load(whole, kind="sweep")
    with pytest.raises(StoreError, match="does not know"):
        protocols.load(whole)


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cell": {"delays": (1, 3)}}, r"cell\.delays\[1\] is 2 there and 3 here"),
        ({"seed": 5}, "seed is 0 there and 5 here"),
        ({"noise": 0.5}, "noise is not set there and 0.5 here"),
    ],
)
def test_another_experiment_is_refused_and_changes_nothing(tmp_path, finished, change, message):
    first = {"cell": {"delays": (1, 2)}}
    if finished:
        toy_protocol.run(tmp_path, **first)
    else:
        with pytest.raises(KeyboardInterrupt):
            toy_protocol.run(tmp_path, work=toy_protocol.failing_at(2), **first)
    before = contents(tmp_path)
    with pytest.raises(StoreError, match=message):
        toy_protocol.run(tmp_path, **first | change)
    assert contents(tmp_path) == before


def test_a_second_process_is_refused_and_changes_nothing(tmp_path):
    with writing(tmp_path, kind="toy", parameters={"chunks": 6}, seed=0) as store:
        store.commit(toy_protocol.chunk(0))
        before = contents(tmp_path)
        second = subprocess.run([sys.executable, toy_protocol.__file__, tmp_path, "6", "1"], capture_output=True)
        assert b"in use by another process" in second.stderr
        assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["thesis.tex", "result.json", "arrays.zarr"])
def test_somebody_elses_folder_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    for attempt in (toy_protocol.run, Stored):
        with pytest.raises(StoreError, match="not a result"):
            attempt(tmp_path)
    assert contents(tmp_path) == {name: b"{}"}


def test_a_place_that_cannot_be_a_folder_is_refused(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(StoreError, match="is a file"):
        toy_protocol.run(tmp_path / "file")
    with pytest.raises(StoreError, match="Not a directory"):
        toy_protocol.run(tmp_path / "file" / "below")
    with pytest.raises(StoreError, match="no such folder"):
        Stored(tmp_path / "nowhere")
    with pytest.raises(ValidationError, match="out: expected a path, got 3"):
        toy_protocol.run(3)


@pytest.mark.parametrize("options", [{"work": toy_protocol.failing_at(0, ValueError)}, {"workers": 0}])
def test_a_run_that_fails_before_its_first_commit_leaves_nothing(tmp_path, options):
    for out in (tmp_path / "new" / "deep", tmp_path):
        with pytest.raises(ValueError):  # noqa: PT011
            toy_protocol.run(out, **options)
        assert list(tmp_path.iterdir()) == []


def test_default_folders_differ_just_when_experiments_do():
    out = manifest.default_out("../ring 9", {"a": 1, "b": (2, 3)}, 0)
    assert out == manifest.default_out("../ring 9", {"b": [2, 3], "a": 1}, 0)
    assert out != manifest.default_out("../ring 9", {"a": 1, "b": (2, 3)}, 1)
    assert out.as_posix().startswith("results/ring-9-")
