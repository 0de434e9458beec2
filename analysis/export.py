"""Any recorded spikes as Neo, and as a NIX file."""

import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import neo

from reverbnet.analysis.nix_annotations import annotated_for_nix
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.models.trains import loaded

_TRAINS_PER_MINUTE = 2000

_log = logging.getLogger(__name__)


def to_neo(recording: Any) -> neo.Block:
    """A Neo block of whatever holds spikes.

    That is a result or a comparison, one regime, a PyNN population, view or assembly, a Neo block or segment, or spike
    trains. A sweep gives a segment for each regime, one period long.
    """
    if isinstance(recording, neo.Block):
        return recording
    if isinstance(recording, neo.Segment):
        block = neo.Block(name=recording.name)
        block.segments.append(recording)
        return block
    if hasattr(recording, "to_neo"):
        return recording.to_neo()
    if hasattr(recording, "get_data"):
        return recording.get_data()
    if hasattr(recording, "regimes"):
        return as_block(recording.name, {f"regime {one.number}": one.spiketrains() for one in recording.regimes})
    if hasattr(recording, "spiketrains"):
        recording = recording.spiketrains() if callable(recording.spiketrains) else recording.spiketrains
    is_many = isinstance(recording, Iterable) and not isinstance(recording, neo.SpikeTrain | str)
    trains = [loaded(train) for train in (recording if is_many else [recording])]
    for train in trains:
        if not isinstance(train, neo.SpikeTrain):
            raise ValidationError(
                "recording", f"expected a result, a regime, a population or Neo spikes; got {type(train).__name__}"
            )
    return as_block("spikes", {"spikes": trains})


def write_nix(recording: Any, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write anything that `to_neo` takes. `neo.io.NixIO(str(path), "ro").read_block()` reads it back.

    An annotation that NIX has no type for, such as None, a dict or a nested list, is written as JSON text, and a
    timedelta as seconds.
    """
    file = Path(path)
    if file.exists() and not overwrite:
        raise ValidationError(str(file), "exists already; choose another name, or pass overwrite=True")
    block = to_neo(recording)
    if (trains := sum(len(segment.spiketrains) for segment in block.segments)) > _TRAINS_PER_MINUTE:
        _log.warning("Writing %d spike trains to NIX takes some %d minutes", trains, -(-trains // _TRAINS_PER_MINUTE))
    partial = file.with_name(f"{file.name}.{os.getpid()}.partial")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            with annotated_for_nix(block), neo.io.NixIO(str(partial), "ow") as nix:
                nix.write_block(block)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(f"cannot write {file}: {error.strerror or error}") from None
    return file


def as_block(name: str, segments: Mapping[str, Iterable[neo.SpikeTrain]]) -> neo.Block:
    block = neo.Block(name=name)
    for index, (title, trains) in enumerate(segments.items()):
        segment = neo.Segment(name=title, index=index)
        segment.spiketrains.extend(list(trains))
        block.segments.append(segment)
    return block
