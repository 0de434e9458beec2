"""scan.json: which scan a folder holds, and where its points are. Each point is an ordinary sweep under points/."""

import json
import re
from pathlib import Path
from typing import Any

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import claim, files, manifest

FILE, POINTS = "scan.json", "points"
FORMAT, FORMAT_VERSION = "reverbnet scan", 1

Index = dict[str, Any]


def point_folder(label: str, parameters: Any) -> str:
    """Named after all that the sweep depends on, so that a point is found again, and never taken for another."""
    readable = re.sub(r"[^A-Za-z0-9_.=+-]+", "_", label)[:64].strip("_.")
    return f"{POINTS}/{readable}-{manifest.fingerprint(parameters)[:12]}"


def write(folder: Path, index: Index) -> None:
    content = {"format": FORMAT, "format_version": FORMAT_VERSION} | manifest.plain(index)
    sealed = content | {"checksum": manifest.fingerprint(content)}
    files.replace(folder / FILE, json.dumps(sealed).encode() + b"\n", durable=True)


def read(folder: Path) -> Index:
    try:
        index = json.loads((folder / FILE).read_bytes())
    except OSError as error:
        raise StoreError(f"{folder} is not a scan: cannot read its {FILE} ({error.strerror})") from None
    except ValueError:
        index = None
    if not isinstance(index, dict) or index.get("format") != FORMAT:
        raise StoreError(f"{folder / FILE} is damaged, or was not written by reverbnet")
    if isinstance(version := index.get("format_version"), int) and version > FORMAT_VERSION:
        raise StoreError(
            f"{folder} is a scan of format version {version}, and this reverbnet reads up to {FORMAT_VERSION}: "
            "upgrade reverbnet to open it"
        )
    if index.pop("checksum", None) != manifest.fingerprint(index):
        raise StoreError(f"{folder / FILE} is altered. Remove it, and run the scan again: its points are kept")
    return index


def earlier(folder: Path, asked: Index) -> Index | None:
    """The index of the same scan over any values, or None for a new folder. A folder with anything else is refused."""
    names = claim.contents(folder) - {FILE + files.PARTIAL}
    if FILE not in names:
        if names and not any(folder.glob(f"{POINTS}/*/{files.MANIFEST}")):
            raise StoreError(f"{folder} is not empty ({min(names)} is there) and is not a scan; choose another folder")
        return None
    begun = read(folder)
    difference = manifest.value_difference("", begun["experiment"], manifest.plain(asked["experiment"]))
    folders = {point["label"]: point["folder"] for point in begun["points"]}
    for point in asked["points"]:
        if not difference and folders.get(point["label"], point["folder"]) != point["folder"]:
            difference = f"its point “{point['label']}” has another network or other stimuli"
    if difference:
        raise StoreError(f"{folder} holds another scan: {difference}. Choose another folder")
    return begun
