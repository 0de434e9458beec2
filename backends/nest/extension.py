"""Builds our NEST extension modules on first use and keeps them in the user's cache.

Each `cpp/<name>.cpp` is a module of its own, so a user waits only for the models that they use. The rules of
an integer cell are a further small library, which the module `integer` loads.
"""

import hashlib
import importlib.util
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from reverbnet.backends.cache import CACHE_VARIABLE, cache_folder
from reverbnet.models.errors import BackendError

SOURCES = Path(__file__).parent / "cpp"

# Fused multiply-adds would round differently from the other backends.
_FLAGS = ("-std=c++20", "-O3", "-DNDEBUG", "-fPIC", "-ffp-contract=off", "-fno-math-errno")
_INSTALL_NEST = "install it with: pip install 'reverbnet[nest]'"
_INSTALL_COMPILER = "install one (apt install g++, dnf install gcc-c++, xcode-select --install), or name it in CXX"
_LOG_LINES_SHOWN = 12
_LONGEST_OPTIMISED = 100_000  # characters of rules; the optimiser would take minutes over a threshold of 1,000


def install(name: str) -> None:
    """Add the models of `cpp/<name>.cpp` to NEST's kernel, unless it has them. `ResetKernel` removes them."""
    path = str(library(SOURCES / f"{name}.cpp"))
    import nest

    if path in nest.GetKernelStatus("modules"):
        return
    try:
        nest.Install(path)
    except nest.NESTError as error:
        raise BackendError(f"NEST cannot load {path}; delete its folder to have it built again. {error}") from error


def library(source: Path) -> Path:
    """The compiled module of a source file, built now if the cache lacks it."""
    nest = _find_nest()
    target = (
        cache_folder("nest")
        / f"{source.stem}-nest{nest.version}-{_digest(source, nest)}"
        / f"reverbnet_{source.stem}.so"
    )
    _provide(target, lambda: _build(source, target, nest))
    return target


def rules_library(code: str) -> int:
    """The number of the library of an integer cell's rules, built now if the cache lacks it."""
    build = (code, (SOURCES / "rules.h").read_bytes(), _FLAGS, sys.platform, platform.machine())
    number = int(hashlib.sha256(repr(build).encode()).hexdigest()[:13], 16)  # exact as a float
    target = cache_folder("nest") / "rules" / f"{number}.so"
    _provide(target, lambda: _build_rules(code, target))
    return number


def _provide(target: Path, build: Callable[[], None]) -> None:
    if target.exists():
        return
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(target.with_name("lock")):
            if not target.exists():
                build()
    except OSError as error:
        raise BackendError(
            f"cannot build the NEST extension in {target.parent}: {error}. "
            f"Set {CACHE_VARIABLE} to a folder you can write"
        ) from error


@dataclass(frozen=True)
class _Nest:
    kernel: Path
    headers: Path
    configuration: str

    @property
    def version(self) -> str:
        found = re.search(r'#define NEST_VERSION\s+"([\w.+-]+)', self.configuration)
        return found[1] if found else "unknown"


def _find_nest() -> _Nest:
    spec = importlib.util.find_spec("nest")
    package = Path(spec.origin).parent if spec and spec.origin else None
    kernel = next(package.glob("nestkernel_api*.so"), None) if package else None
    if kernel is None:
        raise BackendError(f"NEST 3.10 is not installed; {_INSTALL_NEST}")
    # A wheel has the headers in the package, and a build from source has them under its prefix.
    for prefix in kernel.parents:
        if (configuration := prefix / "include" / "nest" / "config.h").exists():
            return _Nest(kernel, configuration.parent, configuration.read_text(encoding="utf-8"))
    raise BackendError(f"the NEST in {package} has no C++ headers; {_INSTALL_NEST}")


def _digest(source: Path, nest: _Nest) -> str:
    build = (nest.configuration, nest.kernel.stat().st_size, sys.platform, platform.machine(), platform.libc_ver())
    texts = [path.read_bytes() for path in _with_includes(source)]
    return hashlib.sha256(repr((build, _FLAGS, texts)).encode()).hexdigest()[:16]


def _with_includes(source: Path) -> list[Path]:
    """A source file and those of our headers that it reads."""
    files = [source]
    for file in files:
        for name in re.findall(r'#include\s+"(.+?)"', file.read_text(encoding="utf-8")):
            found = [path for folder in (file.parent, SOURCES) if (path := folder / name).exists()]
            files += [path for path in found[:1] if path not in files]
    return files


def _build(source: Path, target: Path, nest: _Nest) -> None:
    compiler = _compiler()
    if sys.stderr.isatty():
        print(f"Compiling {source.name} for NEST, once only ...", file=sys.stderr)
    linking: list[str]
    if sys.platform == "darwin":
        compiling, linking = ["-Xpreprocessor", "-fopenmp"], ["-undefined", "dynamic_lookup"]
    else:
        new_strings = re.search(rb"_ZN4nest\w+__cxx11", nest.kernel.read_bytes())
        compiling, linking = ["-fopenmp", f"-D_GLIBCXX_USE_CXX11_ABI={int(bool(new_strings))}"], ["-ldl"]
    compiling += [f"-DMODULE_CLASS={target.stem}_module", f"-DMODULE_SYMBOL={target.stem}_LTX_module"]
    compiling += [f"-I{folder}" for folder in (SOURCES, nest.headers, *_boost_headers())]
    log = target.with_name("build.log")
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        compiled, linked = Path(scratch, "module.o"), Path(scratch, target.name)
        _run([*compiler, *_FLAGS, *compiling, "-c", str(source), "-o", str(compiled)], source, log)
        # Without -fopenmp: the module must use the OpenMP runtime that NEST brought, or every thread is number 0.
        _run([*compiler, "-shared", str(compiled), *linking, "-o", str(linked)], source, log)
        linked.replace(target)


def _build_rules(code: str, target: Path) -> None:
    flags = [*_FLAGS, *["-O0"] * (len(code) > _LONGEST_OPTIMISED), f"-I{SOURCES}", "-shared"]
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        source, linked = Path(scratch, "rules.cpp"), Path(scratch, target.name)
        source.write_text(code, encoding="utf-8")
        _run([*_compiler(), *flags, str(source), "-o", str(linked)], source, target.with_name("build.log"))
        linked.replace(target)


def _compiler() -> list[str]:
    if named := shlex.split(os.environ.get("CXX", "")):
        if not shutil.which(named[0]):
            raise BackendError(f"CXX names {named[0]}, which is no program. Our NEST models need a C++20 compiler")
        return named
    for name in ("g++", "c++", "clang++"):
        if shutil.which(name):
            return [name]
    raise BackendError(f"our NEST models need a C++20 compiler, and none was found; {_INSTALL_COMPILER}")


def _boost_headers() -> list[Path]:
    """Those of the cmeel-boost wheel. Without it, the compiler looks for the system's."""
    folders = (Path(entry, "cmeel.prefix", "include") for entry in sys.path)
    return [folder for folder in folders if (folder / "boost").is_dir()]


def _run(command: list[str], source: Path, log: Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if not done.returncode:
        return
    output = done.stdout + done.stderr
    log.write_text(f"{shlex.join(command)}\n{output}", encoding="utf-8")
    if re.search(r"error.*boost/", output):
        raise BackendError(f"NEST's headers need Boost's; {_INSTALL_NEST}")
    errors = [line for line in output.splitlines() if "error" in line] or output.splitlines()
    raise BackendError(
        f"{command[0]} could not build {source.name} for NEST (it takes GCC 11, Clang 14 or later). "
        f"The whole output is in {log}\n" + "\n".join(errors[:_LOG_LINES_SHOWN])
    )
