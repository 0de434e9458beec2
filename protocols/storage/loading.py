"""Opening a stored result as the result type of its protocol."""

import importlib
from typing import Any

from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.protocols.storage.reader import Stored

_SCAN = "scan.json"
_RESULT_TYPES = {
    "sweep": ("reverbnet.protocols.sweeps.result", "SweepResult"),
    "stability": ("reverbnet.protocols.stability.result", "StabilityResult"),
    "routes": ("reverbnet.protocols.routes.result", "RoutesResult"),
    "polychrony": ("reverbnet.protocols.polychrony.result", "PolychronyResult"),
    "liquid": ("reverbnet.protocols.liquid.result", "LiquidResult"),
}


def load(path: PathLike, *, kind: str | None = None) -> Any:
    """Open the result in a folder, as the protocol that wrote it returned it.

    Raises StoreError if the folder is no result, is unfinished or damaged, or is not of the given `kind`
    ("sweep", "stability", "routes", "polychrony", "liquid" or "scan").
    """
    if (as_path("result", path) / _SCAN).is_file():  # a folder of sweeps, which grows with its range
        if kind not in (None, "scan"):
            raise StoreError(f"{path} is a scan result; expected a {kind} result")
        return importlib.import_module("reverbnet.protocols.scans.result").ScanResult(path)
    stored = Stored(path)
    if kind is not None and stored.kind != kind:
        raise StoreError(f"{stored.path} is a {stored.kind} result; expected a {kind} result")
    if stored.kind not in _RESULT_TYPES:
        raise StoreError(f"{stored.path} is a {stored.kind} result, which this reverbnet does not know: upgrade it")
    module, name = _RESULT_TYPES[stored.kind]
    return getattr(importlib.import_module(module), name)(stored)
