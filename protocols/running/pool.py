"""What the chunk loop needs from any group of workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self

# One chunk running and one waiting, so that no worker idles while a result is being stored.
CHUNKS_PER_WORKER = 2

Errand = Callable[[], Any]


class Pending(Protocol):
    def done(self) -> bool: ...

    def result(self) -> Any: ...


@dataclass(frozen=True)
class Here:
    """A call that is made in this thread, when its result is asked for."""

    call: Errand

    def done(self) -> bool:
        return True

    def result(self) -> Any:
        return self.call()


@dataclass(frozen=True, kw_only=True)
class Pool:
    start: Callable[[int], Pending]  # a chunk
    send: Callable[[Errand], Pending] = Here  # a short call, which goes ahead of the chunks that wait
    look_ahead: Callable[[], int]  # how many chunks may be under way

    @classmethod
    def of(cls, start: Callable[[int], Pending], workers: int, send: Callable[[Errand], Pending] = Here) -> Self:
        return cls(start=start, send=send, look_ahead=lambda: CHUNKS_PER_WORKER * workers + 1)
