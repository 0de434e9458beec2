"""result.json: which experiment a folder holds and, once it is finished, what must be in it."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import files, versions

FORMAT = "reverbnet result"
FORMAT_VERSION = 2
_LONGEST_QUOTE = 60
_OTHER_NETWORK = "its network was built with other cells, connections, inputs or initial values"

Manifest = dict[str, Any]


def begin(
    kind: str, parameters: Mapping[str, Any], seed: int, built: str | None, installed: Mapping[str, str]
) -> Manifest:
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "finished": False,
        "seed": plain(seed),
        "versions": dict(installed),
        "parameters": plain(parameters),
        "built": built,
    }


def plain(value: Any) -> Any:
    """The value as it will read back from JSON: tuples and NumPy arrays are lists, keys are strings."""
    return json.loads(json.dumps(value, default=lambda numpy_value: numpy_value.tolist()))


def fingerprint(value: Any) -> str:
    """A digest of plain data that does not depend on the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def write(folder: Path, manifest: Manifest, *, durable: bool = True) -> None:
    entries = manifest | {"checksum": fingerprint(manifest)}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    files.replace(folder / files.MANIFEST, f"{{\n{lines}\n}}\n".encode(), durable=durable)


def read(folder: Path) -> Manifest:
    """Raise StoreError for a folder that we cannot call ours, and Damage for one of ours that has changed."""
    file = folder / files.MANIFEST
    if not folder.is_dir():
        raise StoreError(f"{folder} is not a result: {'it is a file' if folder.exists() else 'no such folder'}")
    has_arrays = (folder / files.ARRAYS).is_dir()
    if not file.exists() and not has_arrays:
        raise StoreError(f"{folder} is not a result: it has no {files.MANIFEST}")
    content = files.read(file)
    try:
        manifest = json.loads(content)
    except ValueError:
        manifest = None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        if has_arrays or FORMAT.encode() in content:
            raise files.Damage(file, "is truncated or altered")
        raise StoreError(f"{folder} is not a result: its {files.MANIFEST} was not written by reverbnet")
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise StoreError(
            f"{folder} has format version {version}, and this reverbnet reads up to {FORMAT_VERSION}: "
            "upgrade reverbnet to open it"
        )
    if manifest.pop("checksum", None) != fingerprint(manifest):
        raise files.Damage(file, "is altered")
    return manifest


def difference(stored: Manifest, asked: Manifest) -> str | None:
    """The first way in which two experiments differ, in words."""
    return (
        value_difference("kind", stored["kind"], asked["kind"])
        or value_difference("", stored["parameters"], asked["parameters"])
        or value_difference("seed", stored["seed"], asked["seed"])
        or (_OTHER_NETWORK if stored.get("built", asked["built"]) != asked["built"] else None)
    )


def default_out(name: str, *identity: Any) -> Path:
    """results/<name>-<digest>: the same folder for the same experiment, so that a repeated command resumes.

    `identity` is whatever else tells experiments apart, as data that JSON can hold.
    """
    readable = re.sub(r"[^\w.]+", "-", name).strip("-.")[:48] or "result"
    return Path("results") / f"{readable}-{fingerprint(plain([name, identity]))[:8]}"


def value_difference(place: str, stored: Any, asked: Any) -> str | None:
    if stored == asked or fingerprint(stored) == fingerprint(asked):  # NaN equals nothing, but has one spelling
        return None
    if isinstance(stored, dict) and isinstance(asked, dict):
        parts = ((f"{place}.{key}".lstrip("."), stored.get(key), asked.get(key)) for key in asked | stored)
    elif isinstance(stored, list) and isinstance(asked, list) and len(stored) == len(asked):
        parts = ((f"{place}[{index}]", *pair) for index, pair in enumerate(zip(stored, asked, strict=True)))
    else:
        return f"{place} is {_quoted(stored)} there and {_quoted(asked)} here"
    return next(filter(None, (value_difference(*part) for part in parts)), None)


def _quoted(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    if len(text) <= _LONGEST_QUOTE:
        return text
    return f"a list of {len(value):,}" if isinstance(value, list) else text[:_LONGEST_QUOTE] + "..."


def package_versions() -> dict[str, str]:
    return versions.installed()
