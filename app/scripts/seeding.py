"""Fixes whatever someone's code leaves to chance, so that every simulator is given the same network."""

import linecache
import os
import random
import re
import sys
import sysconfig
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any
from unittest.mock import patch

import numpy as np
from pyNN.random import NumpyRNG

from reverbnet.backends import stock
from reverbnet.scripts import hooks
from reverbnet.scripts.hooks import StandIn

_PASSING_ON = ("random", "numpy", "pyNN.random", __name__, hooks.__name__)
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_SEEDED_KINDS = ("RandomState", "SeedSequence", "PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_ABOUT_SEEDS = re.compile("seed|rng|random", re.IGNORECASE)


class Seeding:
    """Unseeded draws come from `seed`. A `shift` above 0 gives another run altogether: it moves given seeds too."""

    def __init__(self, seed: int, shift: int = 0) -> None:
        self._seed, self._shift = seed, shift
        self._streams: dict[str, np.random.Generator] = {}
        self._make_generator, self._make_bits = np.random.Generator, np.random.PCG64
        self._active = False  # a module that is imported meanwhile may keep a stand-in for good

    @contextmanager
    def applied(self) -> Iterator[None]:
        with ExitStack() as undo:
            undo.callback(random.setstate, random.getstate())
            undo.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
            undo.callback(setattr, self, "_active", False)
            self._active = True
            random.seed(self._draw(""))
            np.random.seed(self._draw(""))  # noqa: NPY002
            for owner, name, instead in self._replacements():
                undo.enter_context(patch.object(owner, name, instead))
            yield

    @contextmanager
    def applied_to(self, sim: Any, backend: str) -> Iterator[None]:
        """Seed the simulator's own random sources at every setup()."""

        def setup(original: Any, *args: Any, **options: Any) -> Any:
            return original(*args, **stock.seeded(backend, options, self._seed, self._shift))

        with patch.object(sim, "setup", StandIn(sim.setup, setup)):
            yield

    @contextmanager
    def applied_to_clock(self) -> Iterator[None]:
        """The time and the like are fixed too, on a line that speaks of seeds: `seed = int(time.time())`."""
        fixed: list[tuple[Any, str, Callable[..., Any]]] = [
            (time, "time", float),
            (time, "time_ns", int),
            (os, "getpid", lambda drawn: drawn % 2**15),
            (os, "urandom", lambda drawn, size: random.Random(drawn).randbytes(size)),
        ]
        with ExitStack() as undo:
            for owner, name, make in fixed:
                undo.enter_context(patch.object(owner, name, self._when_seeding(getattr(owner, name), make)))
            yield

    def vary_in_forks(self) -> None:
        """As without us, a forked process's unseeded generators differ from its parent's and its siblings'."""

        def draw() -> None:
            self._next_fork = self._draw("forks")

        def take_over() -> None:
            self._seed, self._streams = self._next_fork, {}
            random.seed(self._draw("python"))

        if hasattr(os, "register_at_fork"):
            os.register_at_fork(before=draw, after_in_child=take_over)

    def _when_seeding(self, function: Callable[..., Any], make: Callable[..., Any]) -> StandIn:
        def instead(original: Any, *args: Any) -> Any:
            frame = sys._getframe(2)
            if _is_users(frame):
                line = linecache.getline(frame.f_code.co_filename, frame.f_lineno)
                if _ABOUT_SEEDS.search(line.partition("#")[0]):
                    return make(self._draw("clock") // 2, *args)
            return original(*args)

        return StandIn(function, instead)

    def _replacements(self) -> Iterator[tuple[Any, str, Any]]:
        begin_pynn_rng, seed_python = NumpyRNG.__init__, random.Random.seed

        def pynn_rng(rng: NumpyRNG, seed: Any = None, parallel_safe: bool = True) -> None:
            begin_pynn_rng(rng, self._drawn() if seed is None else seed, parallel_safe)

        def python_seed(rng: random.Random, a: Any = None, version: int = 2) -> None:
            if self._active and _is_users(_caller()):
                a = self._draw("python") if a is None else f"{a} {self._shift}" if self._shift else a
            seed_python(rng, a, version)

        def generator(original: Any, seed: Any = None) -> Any:
            return original(self._drawn() if seed is None else self._moved(seed))

        def entropy(original: Any, bits: int) -> int:
            return self._drawn("entropy") or original(bits)

        yield NumpyRNG, "__init__", pynn_rng
        yield random.Random, "seed", python_seed
        yield random, "seed", python_seed.__get__(random.random.__self__)  # type: ignore[attr-defined]
        yield np.random, "default_rng", StandIn(np.random.default_rng, generator)
        # Every other unseeded generator of NumPy's asks this function for its seed.
        yield np.random.bit_generator, "randbits", StandIn(np.random.bit_generator.randbits, entropy)  # type: ignore[attr-defined]
        if self._shift:
            yield np.random, "seed", StandIn(np.random.seed, lambda original, seed=None: original(self._moved(seed)))
            yield from ((np.random, name, self._moving(getattr(np.random, name))) for name in _SEEDED_KINDS)

    def _drawn(self, purpose: str = "") -> int | None:
        """Each library has a stream of its own: what one simulator draws must not move the user's draws."""
        if not self._active:
            return None
        frame = _caller()
        return self._draw(purpose if _is_users(frame) else f"{purpose} {frame.f_globals.get('__name__')}")

    def _draw(self, stream: str) -> int:
        if stream not in self._streams:
            key = [self._seed, self._shift, zlib.crc32(stream.encode())] if stream or self._shift else self._seed
            self._streams[stream] = self._make_generator(self._make_bits(key))
        return int(self._streams[stream].integers(2**32))

    def _moved(self, seed: Any) -> Any:
        if not (self._active and self._shift):
            return seed
        if isinstance(seed, int | np.integer):
            return zlib.crc32(f"{seed} {self._shift}".encode())
        return [*seed, self._shift] if isinstance(seed, list | tuple | np.ndarray) else seed

    def _moving(self, kind: type) -> type:
        """NumPy's classes cannot be changed, so a subclass passes for each."""
        moved = self._moved

        class Passing(type(kind)):  # type: ignore[misc]
            def __instancecheck__(cls, instance: Any) -> bool:
                return isinstance(instance, kind)

        def begin(rng: Any, *args: Any, **named: Any) -> None:
            named = {name: moved(value) if name in ("seed", "entropy") else value for name, value in named.items()}
            kind.__init__(rng, *map(moved, args[:1]), *args[1:], **named)  # type: ignore[misc]

        methods: dict[str, Any] = {"__init__": begin, "__module__": "numpy.random"}
        if hasattr(kind, "seed"):
            methods["seed"] = lambda rng, seed=None: kind.seed(rng, moved(seed))
        return Passing(kind.__name__, (kind,), methods)


def _caller() -> FrameType:
    frame = sys._getframe(1)
    while frame.f_back and any(f"{frame.f_globals.get('__name__')}.".startswith(f"{one}.") for one in _PASSING_ON):
        frame = frame.f_back
    return frame


def _is_users(frame: FrameType) -> bool:
    ours = str(frame.f_globals.get("__name__")).startswith("reverbnet.")
    return not ours and not frame.f_code.co_filename.startswith((*_LIBRARIES, "<frozen"))
