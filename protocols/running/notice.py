"""Saying what is taking time, for steps that have no progress to show."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE_SECONDS = 2.0


@contextmanager
def if_slow(message: str, progress: bool) -> Iterator[None]:
    timer = threading.Timer(PATIENCE_SECONDS, print, [message], {"file": sys.stderr, "flush": True})
    if progress:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
