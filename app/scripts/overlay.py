"""A private view of the file system: a script reads everything as usual, and what it writes lands under one root.

The root mirrors the real tree. An entry is a link to the real one until it is written to, and then a copy. The script
starts inside the mirror, so compiled code and other programs write there too when they use relative paths. Python's
own file functions are turned to it for every path.
"""

import builtins
import io
import os
import shutil
import sysconfig
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from reverbnet.scripts.hooks import StandIn, after_import

# So much of the starting folder is copied beforehand, for writers that we cannot see.
_MOST_ENTRIES = 2000
_MOST_BYTES = 64 * 2**20

_SHARED = ("/dev", "/proc", "/sys", "~/.cache", "~/Library/Caches", "~/.cython", "~/.config/matplotlib")
_SHARED_BY_VARIABLE = ("REVERBNET_CACHE", "XDG_CACHE_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR")
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT

Turn = Callable[[str], str]


class Overlay:
    def __init__(self, work: Path, start: Path) -> None:
        """`work` is a scratch folder of our own, and `start` the real folder that the script believes itself in."""
        self._work, self._root, self._start = work, work / "root", start
        named = [*_SHARED, *filter(None, map(os.environ.get, _SHARED_BY_VARIABLE)), sysconfig.get_path("purelib")]
        shared = [Path(os.path.realpath(os.path.expanduser(name))) for name in named]  # noqa: PTH111
        self._shared = tuple(f"{folder}{os.sep}" for folder in shared if not start.is_relative_to(folder))
        self._removed: set[Path] = set()
        self._inside = threading.local()

    def prepare(self) -> Path:
        """Make the mirror, and return the folder to start in."""
        waiting, entries, size = deque([self._start]), 0, 0
        while waiting and entries < _MOST_ENTRIES:
            self._own_folder(folder := waiting.popleft())
            for mirrored in sorted(self._mirrored(folder).iterdir()):
                entries, real = entries + 1, folder / mirrored.name
                with suppress(OSError):
                    if real.is_symlink() or real.is_relative_to(self._work) or entries > _MOST_ENTRIES:
                        continue
                    if real.is_file() and size + real.stat().st_size <= _MOST_BYTES:
                        size += real.stat().st_size
                        self._own_file(real)
                    elif real.is_dir() and not real.name.startswith((".", "__")) and not (real / "pyvenv.cfg").exists():
                        waiting.append(real)
        return self._mirrored(self._start)

    def written(self) -> Iterator[tuple[Path, Path]]:
        """Each file that the script made or changed, and a name for it: relative, or else under "elsewhere"."""
        for folder, _, names in os.walk(self._root):
            for file in (Path(folder, name) for name in names):
                real = self._real(file)
                if file.is_symlink() or not file.is_file() or _stamp(file) == _stamp(real):
                    continue
                near = real.is_relative_to(self._start)
                yield file, real.relative_to(self._start) if near else Path("elsewhere", *real.parts[1:])

    def enter(self) -> None:
        """Turn this process's file functions to the mirror, for good."""
        reading, writing, removing, making = self._for_reading, self._for_writing, self._for_removal, self._for_making

        def opening(mode: str = "r", *_: Any, **__: Any) -> Turn:
            return self._for_replacing if "w" in mode else writing if set(mode) & set("ax+") else reading

        builtins.open = io.open = self._turned(io.open, ["file"], opening)
        os.open = self._turned(os.open, ["path"], lambda flags, *_, **__: writing if flags & _WRITING else reading)
        others: list[tuple[tuple[str, ...], list[str], list[Turn]]] = [
            (("stat", "access", "listdir", "scandir"), ["path"], [reading]),
            (("lstat", "readlink"), ["path"], [self._for_inspection]),
            (("chmod", "utime", "truncate", "chdir"), ["path"], [writing]),
            (("mkdir",), ["path"], [making]),
            (("remove", "unlink", "rmdir"), ["path"], [removing]),
            (("rename", "replace"), ["src", "dst"], [self._for_moving, making]),
            (("link",), ["src", "dst"], [writing, making]),
            (("symlink",), ["src", "dst"], [str, making]),
        ]
        for names, arguments, turns in others:
            for name in names:
                setattr(os, name, self._turned(getattr(os, name), arguments, turns))
        shutil.rmtree = self._turned(shutil.rmtree, ["path"], [removing])  # type: ignore[assignment]

        def change_hdf5(h5py: Any) -> None:
            h5py.h5f.create = self._turned(h5py.h5f.create, ["name"], [writing])
            h5py.h5f.open = self._turned(
                h5py.h5f.open, ["name"], lambda flags=1, **_: writing if flags & 1 else reading
            )

        def change_sqlite(sqlite3: Any) -> None:
            turn = lambda name: name if name.startswith((":", "file:")) else writing(name)  # noqa: E731
            sqlite3.connect = self._turned(sqlite3.connect, ["database"], [turn])

        after_import("h5py", change_hdf5)
        after_import("sqlite3", change_sqlite)

    def _turned(self, function: Any, names: list[str], turns: list[Any] | Callable[..., Turn]) -> StandIn:
        """The function, with its first arguments turned. `turns` may choose a turn from the other arguments."""

        def instead(original: Any, *args: Any, **named: Any) -> Any:
            by_descriptor = any(name.endswith("dir_fd") and value is not None for name, value in named.items())
            if by_descriptor or getattr(self._inside, "busy", False):
                return original(*args, **named)
            paths, rest = list(args[: len(names)]), args[len(names) :]
            paths += [named.pop(name) for name in names[len(paths) :] if name in named]
            self._inside.busy = True
            try:
                chosen = turns if isinstance(turns, list) else [turns(*rest, **named)]
                return original(*map(self._turn, chosen, paths), *rest, **named)
            finally:
                self._inside.busy = False

        return StandIn(function, instead)

    def _turn(self, turn: Turn, path: Any) -> Any:
        if not isinstance(path, str | bytes | os.PathLike):
            return path
        name = os.fsdecode(path)
        if not name or os.path.normpath(name).startswith(self._shared) or "__pycache__" in name:
            return path
        turned = turn(name)
        return path if turned == name else os.fsencode(turned) if isinstance(os.fspath(path), bytes) else turned

    def _for_reading(self, name: str) -> str:
        return self._leading_to(name, self._shown(self._real(_resolved(name))), follow=True)

    def _for_inspection(self, name: str) -> str:
        return self._leading_to(name, self._shown(self._real(_resolved(name, follow=False))), follow=False)

    def _for_writing(self, name: str, keep: bool = True) -> str:
        real = self._real(_resolved(name))
        if self._is_shared(real) or (real.exists() and not real.is_file() and not real.is_dir()):
            return name
        self._own_folder(real if real.is_dir() else real.parent)
        self._own_file(real, keep)
        return self._leading_to(name, self._mirrored(real), follow=True)

    def _for_replacing(self, name: str) -> str:
        return self._for_writing(name, keep=False)

    def _for_making(self, name: str) -> str:
        real = self._real(_resolved(name, follow=False))
        if self._is_shared(real):
            return name
        self._own_folder(real if real.is_dir() and not real.is_symlink() else real.parent)
        return self._leading_to(name, self._mirrored(real), follow=False)

    def _for_removal(self, name: str) -> str:
        turned = self._for_making(name)
        self._removed.add(self._real(_resolved(name, follow=False)))
        return turned

    def _for_moving(self, name: str) -> str:
        if not Path(name).is_symlink() or Path(name).readlink() == self._real(_resolved(name, follow=False)):
            self._for_writing(name)
        return self._for_removal(name)

    def _leading_to(self, name: str, target: Path, follow: bool) -> str:
        """The script's own spelling where that will do, as it shows in its messages."""
        return name if _resolved(name, follow) == target else str(target)

    def _shown(self, real: Path) -> Path:
        mirrored = self._mirrored(real)
        if self._is_shared(real) or _resolved(mirrored, follow=False) != mirrored or self._is_link(real):
            return real
        return mirrored if os.path.lexists(mirrored) or self._was_removed(real) else real

    def _own_folder(self, real: Path) -> None:
        """Make a folder's mirror a folder of links, so that its entries can change one by one."""
        if real.parent != real:
            self._own_folder(real.parent)
        mirrored = self._mirrored(real)
        if not real.is_dir() or not self._is_lent(real):
            return
        mirrored.unlink(missing_ok=True)
        mirrored.mkdir(parents=True, exist_ok=True)
        with suppress(PermissionError):
            for entry in real.iterdir():
                (mirrored / entry.name).symlink_to(entry)

    def _own_file(self, real: Path, keep: bool = True) -> None:
        if real.is_file() and self._is_lent(real):
            self._mirrored(real).unlink(missing_ok=True)
            if keep:
                shutil.copy2(real, self._mirrored(real))

    def _is_lent(self, real: Path) -> bool:
        """Whether the script still sees the real entry. One that appeared after its folder was mirrored has no link."""
        return self._is_link(real) or not (os.path.lexists(self._mirrored(real)) or self._was_removed(real))

    def _is_link(self, real: Path) -> bool:
        mirrored = self._mirrored(real)
        return mirrored.is_symlink() and mirrored.readlink() == real

    def _was_removed(self, real: Path) -> bool:
        return bool(self._removed) and not self._removed.isdisjoint([real, *real.parents])

    def _is_shared(self, real: Path) -> bool:
        return real.is_relative_to(self._work) or f"{real}{os.sep}".startswith(self._shared)

    def _mirrored(self, real: Path) -> Path:
        return self._root.joinpath(*real.parts[1:])

    def _real(self, path: Path) -> Path:
        return Path(self._start.anchor, path.relative_to(self._root)) if path.is_relative_to(self._root) else path


def _resolved(name: str | Path, follow: bool = True) -> Path:
    path = Path(name)
    if follow or path.name in ("", ".."):
        return Path(os.path.realpath(path))
    return Path(os.path.realpath(path.parent), path.name)


def _stamp(file: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return file.stat().st_size, file.stat().st_mtime_ns
    return None
