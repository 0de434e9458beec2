"""What the chunk loop needs from any group of workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self

# One chunk running and one waiting, so that no worker idles while a result is being stored.
CHUNKS_PER_WORKER = 2

Errand = Callable[[Any], Any]  # takes the result of a chunk


class Pending(Protocol):
    def done(self) -> bool: ...

    def result(self) -> Any: ...


@dataclass(frozen=True)
class Here:
    """A call that is made in this thread, when its result is asked for."""

    call: Callable[[], Any]

    def done(self) -> bool:
        return True

    def result(self) -> Any:
        return self.call()


Send = Callable[[Errand, Pending], Pending]


@dataclass(frozen=True, kw_only=True)
class Pool:
    start: Callable[[int], Pending]  # a chunk
    send: Send | None = None  # an errand on a finished chunk, which goes ahead of the chunks that wait
    look_ahead: Callable[[], int]  # how many chunks may be under way

    @classmethod
    def of(cls, start: Callable[[int], Pending], workers: int, send: Send | None = None) -> Self:
        return cls(start=start, send=send, look_ahead=lambda: CHUNKS_PER_WORKER * workers + 1)
