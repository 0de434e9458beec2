"""The documents that make a finished result's arrays a Zarr 3 group."""

import json
from collections.abc import Mapping
from typing import Any

from reverbnet.protocols.storage import blocks, dimensions, files
from reverbnet.protocols.storage.arrays import StoredArray

_NAME = "zarr.json"
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_SEAL = {"name": "crc32c"}


def documents(kind: str, arrays: Mapping[str, StoredArray]) -> dict[str, bytes]:
    """By their paths within the result."""
    axes = dimensions.named(kind, {name: array.shape for name, array in arrays.items()})
    described = {name: _array(array, axes[name]) for name, array in arrays.items()}
    group = {
        "zarr_format": 3,
        "node_type": "group",
        # xarray looks here first, and warns if it has to list the folder.
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": described},
    }
    placed = {_NAME: group} | {f"{name}/{_NAME}": document for name, document in described.items()}
    return {f"{files.ARRAYS}/{path}": json.dumps(document).encode() for path, document in placed.items()}


def _array(array: StoredArray, axes: list[str]) -> dict[str, Any]:
    row = [max(1, length) for length in array.shape[1:]]
    codecs = [_BYTES, {"name": "zstd", "configuration": {"level": blocks.LEVEL, "checksum": False}}, _SEAL]
    if array.shards.shard_blocks:
        sharding = {
            "chunk_shape": [array.block_rows, *row],
            "codecs": codecs,
            "index_codecs": [_BYTES, _SEAL],
            "index_location": "end",
        }
        codecs = [{"name": "sharding_indexed", "configuration": sharding}]
    file_shape = [array.block_rows * (array.shards.shard_blocks or 1), *row]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": array.shape,
        "data_type": array.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": file_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": array.dtype.type(0).item(),
        "codecs": codecs,
        "dimension_names": axes,
    }
