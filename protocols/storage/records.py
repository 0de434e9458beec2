"""A result too small for arrays and chunks: one JSON file, in a folder of its own."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import claim, files, manifest
from reverbnet.protocols.storage.writer import explaining_failure

FORMAT_VERSION = 1


@contextmanager
def reserved(file: Path, what: str, parameters: Mapping[str, Any]) -> Iterator[None]:
    """Hold the file's folder, if it is empty or has an earlier run of these same parameters."""
    with ExitStack() as held:
        with explaining_failure(file.parent):
            _check(file, what, parameters)
            held.enter_context(claim.claimed(file.parent))
        yield


def write(file: Path, summary: Mapping[str, Any], parameters: Mapping[str, Any]) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        **summary,
        "versions": manifest.package_versions(),
        "parameters": manifest.plain(parameters),
    }
    with explaining_failure(file.parent):
        files.replace(file, json.dumps(record, allow_nan=False).encode() + b"\n", durable=True)


def _check(file: Path, what: str, parameters: Mapping[str, Any]) -> None:
    folder = file.parent
    names = claim.contents(folder)
    if not names - {file.name + files.PARTIAL}:
        return
    try:
        earlier = json.loads(file.read_bytes())["parameters"]
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        raise StoreError(
            f"{folder} is not empty ({min(names)} is there) and is not a {what}; choose another folder"
        ) from None
    if difference := manifest.value_difference("", earlier, manifest.plain(parameters)):
        raise StoreError(f"{folder} holds another {what}: {difference}. Choose another folder")
