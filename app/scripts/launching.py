"""Starting a script as `python script.py` would, with our start-up ahead of it."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reverbnet.backends import stock
from reverbnet.models import checks
from reverbnet.models.errors import ReverbnetError, StoreError, ValidationError
from reverbnet.scripts import startup
from reverbnet.scripts.overlay import Overlay
from reverbnet.scripts.startup import Plan

# Python imports sitecustomize as it starts, and would go on after an error in it: on another simulator than was asked.
_SITECUSTOMIZE = """\
import os, sys
sys.path[:] = [entry for entry in sys.path if entry != {folder!r}]
_this = sys.modules.pop("sitecustomize")
try:
    import sitecustomize
except ImportError:
    pass
finally:
    sys.modules.setdefault("sitecustomize", _this)
    if sys.prefix == {prefix!r}:
        try:
            from reverbnet.scripts.startup import begin
            begin({work!r})
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
"""
_ENTER_KEYS = b"\n" * 100  # for a script that asks for one before it ends


class ScriptError(ReverbnetError):
    """A script that was to be compared ended with an `exit_code` other than 0."""

    def __init__(self, message: str, exit_code: int = 1) -> None:
        super().__init__(message)
        self.exit_code = exit_code


@dataclass(frozen=True)
class Script:
    path: Path
    args: tuple[str, ...]

    @staticmethod
    def checked(path: Any, args: Sequence[Any]) -> "Script":
        if not isinstance(path, str | os.PathLike) or not Path(path).is_file():
            raise ValidationError("script", f"expected a Python file; there is none at {str(path)!r}")
        if isinstance(args, str | bytes):
            raise ValidationError("args", f"expected a list of arguments, got the one string {args!r}")
        return Script(Path(path), tuple(map(str, args)))


def run_script(
    script: str | os.PathLike[str],
    backend: str,
    args: Sequence[Any] = (),
    *,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> int:
    """Run a PyNN script, unchanged, in a process of its own. Returns its exit code, or −N if signal N ended it.

    Whichever simulator it imports, it gets `backend`: "brian2", "nest", or stock PyNN's "pyNN.brian2", "pyNN.nest" or
    "pyNN.neuron". With a `seed`, what it leaves unseeded is fixed as `compare` fixes it. With `out`, a new or empty
    folder, the files that it writes go there instead.
    """
    chosen = Script.checked(script, args)
    seed = None if seed is None else checks.whole("seed", seed, least=0)
    folder = None if out is None else Path(out)
    if folder and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise StoreError(f"{folder} is not a new or empty folder; choose another")
    plan = Plan(backend=stock.checked("backend", backend), seed=seed, private=Path.cwd() if folder else None)
    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"cannot write {folder}: {error.strerror}") from None
    with scratch() as work:
        return launch(chosen, plan, work, files=folder)


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="reverbnet-", ignore_cleanup_errors=True) as folder:
        yield Path(folder).resolve()


def launch(script: Script, plan: Plan, work: Path, files: Path | None = None, output: Any = None) -> int:
    """Run it by this plan, in the empty folder `work`. What a private run writes is moved to `files`, if given."""
    (work / startup.PLAN).write_bytes(pickle.dumps(plan))
    (folder := work / "startup").mkdir()
    text = _SITECUSTOMIZE.format(folder=str(folder), work=str(work), prefix=sys.prefix)
    (folder / "sitecustomize.py").write_text(text, encoding="utf-8")
    environment = {name: value for name, value in os.environ.items() if name != startup.MAIN_PROCESS}
    paths = [str(Path(entry).absolute()) for entry in environment.get("PYTHONPATH", "").split(os.pathsep) if entry]
    environment["PYTHONPATH"] = os.pathsep.join([str(folder), *paths])
    if plan.seed is not None:
        environment.setdefault("PYTHONHASHSEED", "0")  # or a loop over a set of names builds another network
    overlay, start, path = None, None, script.path
    if plan.private:
        overlay, path = Overlay(work, plan.private), path.absolute()
        try:
            start = overlay.prepare()
        except OSError as error:
            raise StoreError(f"cannot mirror {plan.private} in {work}: {error.strerror}") from None
        (work / "tmp").mkdir()
        environment |= {"TMPDIR": str(work / "tmp"), "PWD": str(start)}
    if plan.watched:
        environment["MPLBACKEND"] = "agg"
    sys.stdout.flush()
    command = [sys.executable, "--", str(path), *script.args]
    keys = subprocess.PIPE if plan.watched else None
    process = subprocess.Popen(command, cwd=start, env=environment, stdin=keys, stdout=output, stderr=output)
    code = _wait(process, _ENTER_KEYS if plan.watched else None)
    for file, name in list(overlay.written()) if overlay and files else ():
        assert files
        (files / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file, files / name)
    return code


def _wait(process: "subprocess.Popen[bytes]", keys: bytes | None) -> int:
    """Signals are the script's to answer. Ctrl-C reaches it from the terminal, and the others are passed on."""

    def pass_on(number: int, _: Any) -> None:
        if number != signal.SIGINT or not _is_in_foreground():
            process.send_signal(number)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, pass_on) for number in numbers}
    try:
        process.communicate(keys)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if process.returncode is None:
            process.kill()
            process.wait()
    return process.returncode


def _is_in_foreground() -> bool:
    try:
        with Path("/dev/tty").open("rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    except OSError:
        return os.name == "nt"
