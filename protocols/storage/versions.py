"""The installed versions of the packages behind a result, and which of them its chunks depend on."""

import os
import platform
import sys
from collections.abc import Mapping
from contextlib import suppress

_OPTIONAL = "nest-simulator"
PACKAGES = ("reverbnet", "numpy", "numba", "pynn", "brian2", _OPTIONAL, "neo", "scipy", "scikit-learn")
_COMPUTING = ("reverbnet", "numpy", "pynn")
# Numba's version fixes that of LLVM, which compiles the kernel, and the kernel's answers are replayed on Brian2.
_SIMULATORS = {"compiled": ("numba", "brian2"), "brian2": ("brian2",), "nest": ("nest-simulator",)}


def installed() -> dict[str, str]:
    """Importing and asking importlib.metadata is a quarter of a small sweep, so a command is spared it if it can be."""
    found = {} if "importlib.metadata" in sys.modules else _by_folder_names()
    if not found.keys() >= set(PACKAGES) - {_OPTIONAL}:
        found = _by_metadata()
    return {"python": platform.python_version()} | {name: found[name] for name in PACKAGES if name in found}


def conflict(first: Mapping[str, str], second: Mapping[str, str], backend: str | None = None) -> str | None:
    """A package that could make the chunks of two installations differ. Without a backend, any simulator could."""
    simulators = _SIMULATORS.get(backend or "") or [name for names in _SIMULATORS.values() for name in names]
    shared = (name for name in (*_COMPUTING, *simulators) if name in first and name in second)
    return next((name for name in shared if first[name] != second[name]), None)


def _by_folder_names() -> dict[str, str]:
    found: dict[str, str] = {}
    for folder in sys.path:
        with suppress(OSError):
            for entry in os.listdir(folder or "."):  # noqa: PTH208
                if entry.endswith(".dist-info"):
                    name, _, version = entry.removesuffix(".dist-info").rpartition("-")
                    found.setdefault(name.lower().replace("_", "-"), version)
    return found


def _by_metadata() -> dict[str, str]:
    from importlib import metadata

    found = {}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
