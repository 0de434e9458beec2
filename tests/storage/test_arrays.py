import gc

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from reverbnet.protocols.storage import blocks, shards
from reverbnet.protocols.storage.writer import writing

from support import toy_protocol


@pytest.fixture(scope="module", autouse=True)
def tiny_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_BYTES", 32)
        patch.setattr(shards, "SHARD_BLOCKS", 3)
        yield


def stored(*parts):
    with writing(None, kind="toy", parameters={}, seed=0) as store:
        for part in parts:
            store.commit({"values": part})
        unfinished = store.array("values")[:]
        store.finish({})
    assert np.array_equal(unfinished, np.concatenate(parts))
    return store.result()


@given(
    st.sampled_from(["bool", "uint8", "int16", ">i4", "uint64", "float16", "float64"]),
    hnp.array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=4),
    st.lists(st.integers(0, 40), min_size=1, max_size=5),
)
def test_rows_of_any_shape_read_back_here_and_in_plain_zarr(dtype, row_shape, lengths):
    generator = np.random.default_rng(lengths)
    parts = [generator.integers(0, 5, (length, *row_shape)).astype(dtype) for length in lengths]
    result = stored(*parts)
    for array in (result.array("values"), zarr.open_group(result.path / "arrays.zarr", mode="r")["values"]):
        assert array.dtype.name == np.dtype(dtype).name
        np.testing.assert_array_equal(array[:], np.concatenate(parts))


VALUES = np.arange(69, dtype=np.int16).reshape(23, 3)


@given(hnp.basic_indices(VALUES.shape, allow_newaxis=True) | hnp.integer_array_indices(VALUES.shape[:1]))
def test_indexing_is_numpys(key):
    np.testing.assert_array_equal(stored(VALUES).array("values")[key], VALUES[key], strict=True)


def test_masks_lists_and_iteration_are_numpys():
    array = stored(VALUES).array("values")
    for key in (VALUES[:, 0] % 2 == 0, [], [22, 0, 22], ([1, 20], [0, 2]), (-1, 1), VALUES > 60):
        np.testing.assert_array_equal(array[key], VALUES[key], strict=True)
    np.testing.assert_array_equal(list(array), VALUES)
    np.testing.assert_array_equal(array == 7, VALUES == 7, strict=True)
    with pytest.raises(IndexError, match="23 rows"):
        array[23]


@pytest.mark.parametrize("misfit", [np.array([300]), np.array([0.5]), np.zeros((1, 2), np.int8), np.int8(1)])
def test_rows_that_would_lose_something_are_refused(misfit):
    with pytest.raises(TypeError, match="expected rows"):
        stored(np.zeros(1, np.int8), misfit)


def test_objects_are_never_stored():
    with pytest.raises(TypeError, match="expected rows of numbers"):
        stored(np.array([{}]))


def test_a_temporary_folder_lasts_as_long_as_the_result_or_an_array():
    result = toy_protocol.run(None, 2, work=lambda index: {"long": [index]})
    folder, array = result.path, result.array("long")
    del result
    gc.collect()
    assert array[:].tolist() == [0, 1]
    del array
    gc.collect()
    assert not folder.exists()
