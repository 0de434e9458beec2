"""Compiles a staged function for the types of its arguments, keeps the machine code on disk, and calls it.

The arguments are integers, C-ordered arrays that do not overlap if they are written to, and named tuples of these.
Anything else is part of the code, and must be hashable and have a complete `repr`.
"""

import ctypes
import functools
import hashlib
import itertools
import os
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from numpy.typing import NDArray

from reverbnet.backends.cache import cache_folder
from reverbnet.backends.compiled.staging import staged
from reverbnet.backends.compiled.target import HOST, Target
from reverbnet.backends.compiled.values import CODE, INT, Array, Code, convert

_Function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_LOCK = threading.Lock()
_LOADED: dict[Any, int] = {}
_DISTINCT: dict[Any, Any] = {}


@dataclass(frozen=True, eq=False)
class Known:
    """A table whose length and some of whose fields become part of the code."""

    table: NDArray[Any]
    fields: tuple[str, ...]


class Fixed:
    """An argument that is used again and again, and so is taken apart only once."""

    def __init__(self, argument: Any) -> None:
        self.argument, self.words = argument, list[int]()
        types = _types(argument, self.words)
        self.types = _DISTINCT.setdefault(types, types)  # comparing an object with itself costs nothing


class _ArrayType(NamedTuple):
    dtype: np.dtype[Any]
    dimensions: int
    known: tuple[tuple[str, tuple[int, ...]], ...] = ()

    def __repr__(self) -> str:
        """NumPy takes a millisecond to print a record's type."""
        fields = [(name, self.dtype[name].str) for name in self.dtype.names or ()]
        return repr((self.dtype.str, fields, self.dimensions, self.known))


def stage(function: Callable[..., Any]) -> Any:
    """A staged function that Python calls. It releases the interpreter's lock, and returns an integer."""
    written = staged(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> int:
        words = prepared(written, *arguments)
        return int(_Function(int(words[0]))(words.ctypes.data + 8))

    return call


def prepared(function: Any, *arguments: Any) -> NDArray[np.int64]:
    """The address of a staged function, and then its arguments, which the caller keeps alive."""
    words: list[int] = []
    key = (function, _types(arguments, words))
    if key not in _LOADED:
        with _LOCK:
            _LOADED[key] = _LOADED.get(key) or _load(*key)
    return np.array([_LOADED[key], *words], np.int64)


def assembly(target: Target, function: Any, *arguments: Any) -> str:
    machine = target.machine()
    return str(machine.emit_assembly(_module(target, machine, function, _types(arguments, []), function.__name__)))


def _types(argument: Any, words: list[int]) -> Any:
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        words += (argument.ctypes.data, *argument.shape)
        return _ArrayType(argument.dtype, argument.ndim)
    if isinstance(argument, tuple):
        return (type(argument), *[_types(item, words) for item in argument])
    if isinstance(argument, Fixed):
        words += argument.words
        return argument.types
    if isinstance(argument, Known):
        known = tuple((name, tuple(argument.table[name].tolist())) for name in argument.fields)
        return _types(argument.table, words)._replace(known=known)
    if isinstance(argument, int | np.integer) and not isinstance(argument, bool):
        words.append(int(argument))
        return int
    return argument


def _values(types: Any, words: Iterator[Any]) -> Any:
    if isinstance(types, _ArrayType):
        pointer = CODE.get().assign(f"inttoptr {next(words)} to ptr")
        shape = list(itertools.islice(words, types.dimensions))
        shape[0] = len(types.known[0][1]) if types.known else shape[0]
        return Array(pointer, types.dtype, shape, CODE.get().alias_tag(), dict(types.known))
    if isinstance(types, tuple):
        items = [_values(item, words) for item in types[1:]]
        return tuple(items) if types[0] is tuple else types[0](*items)
    return next(words) if types is int else types


def _module(target: Target, machine: Any, function: Any, types: Any, name: str) -> Any:
    token = CODE.set(code := Code(target.lanes))
    try:
        words = Array("%words", INT, [0], code.alias_tag())
        result = function(*_values(types, (words[index] for index in itertools.count())))
        code.body.append(f"ret {convert(0 if result is None else result, INT)}")
    finally:
        CODE.reset(token)
    head = f'define i64 @{name}(ptr %words) nounwind "no-builtins" {{'
    metadata = (f"!{number} = {node}" for number, node in enumerate(code.metadata))
    module = llvm.parse_assembly("\n".join([*code.declarations, head, *code.entry, *code.body, "}", *metadata]))
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return module


def _load(function: Any, types: Any) -> int:
    identity = repr((_sources(), llvm.llvm_version_info, HOST, function.__module__, types))
    name = f"{function.__name__}_{hashlib.sha256(identity.encode()).hexdigest()[:24]}"
    file, (machine, engine) = cache_folder("kernel") / f"{name}.o", _engine()
    if (machine_code := _read(file)) is None:
        machine_code = machine.emit_object(_module(HOST, machine, function, types, name))
        _keep(file, machine_code)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
    engine.finalize_object()
    return int(engine.get_function_address(name))


def _read(file: Path) -> bytes | None:
    """None unless it is there and whole."""
    with suppress(OSError):
        kept = file.read_bytes()
        if len(kept) > 4 and kept[-4:] == zlib.crc32(kept[:-4]).to_bytes(4):
            return kept[:-4]
    return None


def _keep(file: Path, machine_code: bytes) -> None:
    with suppress(OSError):  # without a folder to write to, each process compiles for itself
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{os.getpid()}")
        partial.write_bytes(machine_code + zlib.crc32(machine_code).to_bytes(4))
        partial.replace(file)


@functools.cache
def _sources() -> int:
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


@functools.cache
def _engine() -> tuple[Any, Any]:
    return HOST.machine(), llvm.create_mcjit_compiler(llvm.parse_assembly(""), HOST.machine())
