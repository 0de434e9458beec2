"""Writing recordings and tables."""

import os
from pathlib import Path
from typing import Any

import neo
import numpy as np
from pyNN import recording
from pyNN.recording.files import StandardTextFile

from reverbnet.backends.dropin.blocks import as_block, listed


def table(file: Any) -> Any:
    """One of PyNN's files, from such a file or a path."""
    return StandardTextFile(os.fspath(file), mode="w") if isinstance(file, str | os.PathLike) else file


def write(block: neo.Block, target: Any) -> None:
    """To a Neo IO, which stays open, or to a path, whose extension names the format."""
    if not isinstance(target, str | os.PathLike):
        target.write_block(_storable(block) if isinstance(target, neo.io.NixIO) else block)
    elif (path := Path(target)).suffix in (".nix", ".h5"):
        path.parent.mkdir(parents=True, exist_ok=True)
        with neo.io.NixIO(str(path), "ow") as file:
            file.write_block(_storable(block))
    else:
        recording.get_io(str(path)).write_block(_storable(block) if path.suffix == ".mat" else block)


def _storable(block: neo.Block) -> neo.Block:
    """NIX and MATLAB files hold numbers, texts and flat lists of either. Any other annotation is kept as its text."""
    for holder in (block, *block.segments):
        for name, value in holder.annotations.items():
            if not _is_flat(value):
                holder.annotations[name] = repr(value)
    return block


def _is_flat(value: Any) -> bool:
    try:
        array = np.asarray(value)
    except ValueError:
        return False
    return array.ndim <= 1 and array.dtype.kind in "biufUS"


def write_requested(requests: list[tuple[Any, Any, Any]]) -> None:
    """Write what record() was asked to. Requests for one file share it, and one that fails does not stop the others."""
    by_target: dict[Any, list[tuple[Any, Any]]] = {}
    for group, variables, target in requests:
        path = Path(target).resolve() if isinstance(target, str | os.PathLike) else target
        by_target.setdefault(path, []).append((group, variables))
    failures = []
    for target, wanted in by_target.items():
        try:
            write(_joint_block(wanted), target)
        except Exception as error:
            failures.append(error)
    if failures:
        raise failures[0]


def _joint_block(wanted: list[tuple[Any, Any]]) -> neo.Block:
    """If a later setup() asked for the same file, its data replace the earlier ones, as a second write would."""
    latest = wanted[-1][0]._members[0][0]._state
    wanted = [(group, variables) for group, variables in wanted if group._members[0][0]._state is latest]
    groups = list({id(group): group for group, _ in wanted}.values())
    names = [name for _, variables in wanted for name in listed(variables) or ["all"]]
    joint = groups[0] if len(groups) == 1 else _assembly(groups)
    return as_block(joint, "all" if "all" in names else names, None)


def _assembly(groups: list[Any]) -> Any:
    cells: dict[Any, np.ndarray] = {}
    for population, indices in (member for group in groups for member in group._members):
        cells[population] = np.union1d(cells.get(population, indices), indices)
    parts = [whole if indices.size == whole.size else whole[indices] for whole, indices in cells.items()]
    return parts[0] if len(parts) == 1 else parts[0]._assembly_class(*parts)
