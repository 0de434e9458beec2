"""What a command prints. Only its answer reaches standard output; whatever a library prints goes to standard error."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import Console, RenderableType


@contextmanager
def working() -> Iterator[None]:
    """Point standard output at standard error, for compiled code and child processes too."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def answer(summary: Mapping[str, Any], *readable: RenderableType, as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary, allow_nan=False))
        return
    # Without markup, a user's text stays text.
    console = Console(markup=False, highlight=False, emoji=False)
    for part in readable:
        console.print(part, soft_wrap=isinstance(part, str))
