"""A digest of a built network, to tell one run from another.

No fields are listed. The network is run on an engine that simulates nothing and digests every call that it gets, so
whatever could reach a simulator is covered, now and when the front end learns something new.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from reverbnet.backends.dropin.engine import Recorded, Settings, Spikes, Window


def network_digest(sim: Any, duration: float, *read: Any) -> str:
    """Stands for all that was built since `sim.setup`, for its input over `duration` ms, and for the groups to `read`.

    Labels are left out. The network is used up: call `sim.setup` and build it again to simulate it.
    """
    state, listener = sim.simulator.state, _Listener()
    listener.hear(replace(state.settings, threads=Settings.threads, target=Settings.target), state.tick)
    if state.engine is not None:
        state.reset()
    state.engine = listener
    sim.run(duration)
    sim.setup(timestep=state.dt)
    # A random source is heard only through one draw, which two rates could share.
    listener.hear([(type(part.celltype), part._cells.parameters) for part in state.populations])
    listener.hear([(type(source), source.get_parameters()) for source in state.current_sources])
    listener.hear([[(population._cells.number, cells) for population, cells in group._members] for group in read])
    return listener.digest.hexdigest()[:16]


class _Listener:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()

    def __getattr__(self, method: str) -> Callable[..., None]:
        return partial(self.hear, method)

    def hear(self, *values: Any, **named: Any) -> None:
        _feed(self.digest.update, (values, named), ())

    def read(self, population: int, cells: np.ndarray, variable: str) -> np.ndarray:
        return np.zeros(len(cells))

    def advance(self, window: Window) -> Recorded:
        self.hear(window)
        return Recorded(
            dict.fromkeys(window.listen, Spikes.joined([])),
            {
                probe: np.zeros((probe.ticks(window.start, window.stop).size, probe.cells.size))
                for probe in window.probes
            },
        )


def _feed(update: Callable[[bytes], None], value: Any, within: tuple[int, ...]) -> None:
    """Any data, in a form that is the same in every process."""
    parts: Any = ()
    if isinstance(value, np.ndarray | np.generic | bool | int | float) and np.asarray(value).dtype.kind in "biuf":
        update(f"{np.shape(value)}".encode())
        update(np.ascontiguousarray(value, "<f8").tobytes())
    elif isinstance(value, str | bytes | int | None):
        update(repr(value).encode())
    elif isinstance(value, type):
        update(value.__name__.encode())
    elif id(value) in within:
        pass
    elif isinstance(value, Mapping):
        named = all(isinstance(key, str) for key in value)
        parts = sorted(value.items()) if named else value.items()
    elif isinstance(value, set | frozenset):
        parts = sorted(value, key=repr)
    elif isinstance(value, list | tuple):
        parts = value
    elif isinstance(value, np.ndarray):
        parts = value.ravel().tolist()
    elif not callable(value):  # what a function does shows in the values that it gave
        parts = [vars(value) if hasattr(value, "__dict__") else repr(value)]
    update(b"(")
    for part in parts:
        _feed(update, part, (*within, id(value)))
    update(b")")
