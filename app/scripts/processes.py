"""Watching every process of a script, and joining what they saw. Some run each trial in a process of its own."""

import atexit
import itertools
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from reverbnet.analysis.comparison.observation import Observation, Probe
from reverbnet.scripts.hooks import after_import

Address = tuple[int, ...]
"""A process's place among a script's, which is the same in every run. The main process has the empty one."""

_SUFFIX = ".observation"


class Witness:
    """Holds this process's watch, and saves what it saw however the process ends."""

    def __init__(self, sim: Any, backend: str, work: Path, main: int, describe: bool, probe: Any) -> None:
        from reverbnet.scripts.watch import Watch

        self._work, self._main, self._probe = work, main, probe
        self._address: Address | None = None
        self._exit = os._exit
        self.watch = Watch(sim, backend, describe=describe, before_first_run=self._begin)
        atexit.register(self._save)
        os._exit = self._leave  # type: ignore[assignment]
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forked)

    def _forked(self) -> None:
        self._address = None
        self.watch.start_afresh()

    def _begin(self) -> None:
        is_main = os.getpid() == self._main
        self._address = () if is_main else self._claim()
        if self._probe and self._probe[0] == self._address:
            # A worker must finish its task, or the script would wait for it.
            self.watch.aim(self._probe[1], self._leave if is_main else None)
        if not is_main and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, lambda number, _: self._leave(128 + number))  # how a Pool ends its workers

    def _claim(self) -> Address:
        multiprocessing = sys.modules.get("multiprocessing")
        identity = multiprocessing.current_process()._identity if multiprocessing else ()
        for count in itertools.count():
            with suppress(FileExistsError):
                self._file((*identity, count)).touch(exist_ok=False)
                break
        return (*identity, count)

    def _file(self, address: Address) -> Path:
        return self._work / f"process{''.join(f'-{number}' for number in address)}{_SUFFIX}"

    def _save(self) -> None:
        if self._address and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        address, self._address = self._address, None
        if address is not None:
            with self._file(address).open("wb") as file:
                pickle.dump((address, self.watch.finish()), file, pickle.HIGHEST_PROTOCOL)

    def _leave(self, code: int = 0) -> None:
        self._save()
        self._exit(code)


def one_worker_to_a_pool() -> None:
    """Otherwise chance would decide which worker runs which trial."""

    def limit(kind: Any, argument: str) -> None:
        begin = kind.__init__

        def begin_alone(pool: Any, /, *args: Any, **named: Any) -> None:
            if "Thread" not in type(pool).__name__:
                named.pop(argument, None)
                args = (1, *args[1:])
            begin(pool, *args, **named)

        kind.__init__ = begin_alone

    after_import("multiprocessing.pool", lambda module: limit(module.Pool, "processes"))
    after_import("concurrent.futures.process", lambda module: limit(module.ProcessPoolExecutor, "max_workers"))
    after_import("joblib.parallel", lambda module: limit(module.Parallel, "n_jobs"))


def joined(work: Path) -> tuple[Observation, list[tuple[Address, int]]]:
    """The trials of all processes, and for each trial its process and its number there."""
    parts = []
    for path in work.glob(f"*{_SUFFIX}"):
        with suppress(EOFError, pickle.UnpicklingError), path.open("rb") as file:  # of a process that was killed
            parts.append(pickle.load(file))
    whole, origins = Observation(), []
    for address, part in sorted(parts, key=lambda found: found[0]):
        origins += [(address, number) for number in range(len(part.trials))]
        whole.trials += part.trials
        whole.own_draws |= part.own_draws
        whole.built, whole.portrait = whole.built or part.built, whole.portrait or part.portrait
    return whole, origins


def addressed(probe: Probe, origins: list[tuple[Address, int]]) -> tuple[Address, Probe]:
    address, number = origins[probe.trial]
    return address, probe._replace(trial=number)
