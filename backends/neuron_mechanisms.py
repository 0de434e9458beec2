"""PyNN's NMODL mechanisms, compiled into the user's cache.

pyNN.neuron would compile them inside its own installation, and only if nrnivmodl is on the PATH.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pyNN
from filelock import FileLock

from reverbnet.backends.cache import CACHE_VARIABLE, cache_folder
from reverbnet.models.errors import BackendError

_SOURCES = Path(pyNN.__file__).parent / "neuron" / "nmodl"
_LOG_LINES_SHOWN = 12


def load() -> None:
    """Give NEURON the mechanisms, such that pyNN.neuron takes its own for loaded."""
    folder = compiled()
    import neuron

    if str(_SOURCES) not in neuron.nrn_dll_loaded:
        neuron.load_mechanisms(str(folder))
        neuron.nrn_dll_loaded.append(str(_SOURCES))
    # It would announce that they are loaded already.
    neuron.load_mechanisms.__defaults__ = (False,)


def compiled() -> Path:
    """A folder in which nrnivmodl has been run on them."""
    if _holds_library(_SOURCES):
        return _SOURCES
    folder = cache_folder("neuron") / _digest()
    try:
        if not _holds_library(folder):
            folder.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(folder.with_suffix(".lock")):
                if not _holds_library(folder):
                    _build(folder)
    except OSError as error:
        raise BackendError(
            f"cannot build NEURON's mechanisms in {folder}: {error}. Set {CACHE_VARIABLE} to a folder you can write"
        ) from error
    return folder


def sources() -> list[Path]:
    return sorted(_SOURCES.glob("*.mod"))


def _holds_library(folder: Path) -> bool:
    return any(folder.glob("*/libnrnmech.*"))


def _digest() -> str:
    spec = find_spec("neuron")
    assert spec
    assert spec.origin
    texts = [path.read_bytes() for path in (Path(spec.origin), *sources())]
    # The library finds NEURON's own by their full path.
    installed = (spec.origin, Path(spec.origin).stat().st_mtime_ns, platform.machine())
    return hashlib.sha256(repr((installed, texts)).encode()).hexdigest()[:16]


def _build(folder: Path) -> None:
    program = shutil.which("nrnivmodl", path=sysconfig.get_path("scripts")) or shutil.which("nrnivmodl")
    if not program:
        raise BackendError("pyNN.neuron needs NEURON's nrnivmodl, which is not on the PATH")
    print("Compiling PyNN's mechanisms for NEURON, once only ...", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        building = Path(scratch, "mechanisms")
        building.mkdir()
        for source in sources():
            shutil.copy(source, building)
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            [program], cwd=building, env=environment, capture_output=True, text=True, errors="replace", check=False
        )
        if not _holds_library(building):
            ending = "\n".join((done.stdout + done.stderr).splitlines()[-_LOG_LINES_SHOWN:])
            raise BackendError(f"nrnivmodl could not build PyNN's mechanisms; it needs make and C++17\n{ending}")
        shutil.rmtree(folder, ignore_errors=True)
        building.replace(folder)
