"""What the chunk loop needs from any group of workers."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, Self

# One chunk running and one waiting, so that no worker idles while a result is being stored.
CHUNKS_PER_WORKER = 2


@dataclass(frozen=True, kw_only=True)
class Pool:
    start: Callable[[int], Callable[[], Any]]  # starts a chunk; returns the function that waits for its result
    look_ahead: Callable[[], int]  # how many chunks may be under way

    @classmethod
    def of(cls, submit: Callable[[int], Future[Any]], workers: int) -> Self:
        return cls(start=lambda index: submit(index).result, look_ahead=lambda: CHUNKS_PER_WORKER * workers + 1)
