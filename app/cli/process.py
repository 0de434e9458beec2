"""Settings of the whole process that speed a sweep up. A library may not make them; a command owns its process."""

import ctypes
import gc
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3  # glibc's malloc.h


@contextmanager
def importing() -> Iterator[None]:
    """Imports are most of a small sweep's time, and collecting garbage among what they make is a sixth of that."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.unfreeze()  # together, these make it all old without a search
        gc.enable()


def keep_freed_memory() -> None:
    """glibc hands each chunk's arrays back to the system, and faulting them in again is a tenth of a long sweep."""
    if platform.libc_ver()[0] == "glibc":
        for option, size in ((_M_MMAP_THRESHOLD, 2**25), (_M_TOP_PAD, 2**26), (_M_TRIM_THRESHOLD, 2**28)):
            ctypes.CDLL(None).mallopt(option, size)
