"""The folder of a result that was given none."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self


class TemporaryFolder:
    """Lasts until the last reference goes. A pickle may outlive it or leave the machine, so it carries the files."""

    def __init__(self, contents: Mapping[str, bytes] | None = None) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="reverbnet-"))
        weakref.finalize(self, _remove, self.path, os.getpid())
        for name, content in (contents or {}).items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(content)

    def __reduce__(self) -> tuple[Any, ...]:
        held = (file for file in sorted(self.path.rglob("*")) if file.is_file())
        return TemporaryFolder, ({file.relative_to(self.path).as_posix(): file.read_bytes() for file in held},)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must not take it from its parent
        shutil.rmtree(folder, ignore_errors=True)
