"""Imports a simulator without its side effects on the user's process."""

import os
import signal
import sys
from typing import Any
from unittest import mock

from reverbnet.models.errors import BackendError


def import_brian2() -> Any:
    """Brian2, less the handler that turns Ctrl-C into a quietly shortened run and fails outside the main thread."""
    if "brian2" not in sys.modules:
        with mock.patch.object(signal, "signal"), mock.patch.object(sys, "excepthook", sys.excepthook):
            import brian2
    import brian2

    return brian2


def import_nest() -> Any:
    """NEST, less its banner."""
    try:
        with mock.patch.dict(os.environ, PYNEST_QUIET="1"):
            import nest
    except ImportError as error:
        raise BackendError(
            f"NEST cannot be imported ({error}); install it with: pip install 'reverbnet[nest]'"
        ) from error
    return nest
