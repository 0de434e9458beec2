"""Any file that Neo reads, and the labelled trials in it."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import neo
import numpy as np

from reverbnet.files.sheets import folded
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes, loaded, milliseconds, read_trains, read_trials, restored

LABEL_NAMES = ("label", "stimulus", "stim", "class", "condition", "category", "sound", "pattern", "target", "digit")
_NEURON_NAMES = ("unit_id", "neuron", "neuron_id", "unit", "cluster_id", "id")

_log = logging.getLogger(__name__)


def read_blocks(path: Path) -> list[neo.Block]:
    """Several of Neo's readers may claim one suffix, so each is tried."""
    if not path.exists():
        raise ValidationError(str(path), "no such file")
    try:
        kinds = neo.io.list_candidate_ios(path)
    except ValueError:
        raise ValidationError(str(path), "expected a table, or a file or folder of a format that Neo reads") from None
    failures = []
    for kind in kinds:
        try:
            reader = kind(str(path), mode="ro") if kind is neo.io.NixIO else kind(str(path))
            try:
                return list(reader.read())
            finally:
                getattr(reader, "close", lambda: None)()
        except Exception as error:  # each reader fails in its own way
            failures.append(f"{kind.__name__}: {error or type(error).__name__}"[:160])
    raise ValidationError(str(path), f"Neo cannot read it ({'; '.join(failures[:4])})")


def neo_trials(blocks: Sequence[neo.Block], place: str, label: str | None) -> tuple[list[Spikes], list[Any] | None]:
    """A trial for each segment; or, where a segment marks several trials, for each of its epochs or events."""
    segments = [segment for block in blocks for segment in block.segments]
    if not any(len(segment.spiketrains) for segment in segments):
        raise ValidationError(place, "holds no spike trains")
    trains, names = _by_neuron(segments)
    whole = [trial.named(names) for trial in read_trials(trains, f"{place}: segments")]
    labels = segment_labels(segments, label) if len(segments) > 1 else None
    markers = [] if labels else [_marker(segment, place, label) for segment in segments]
    if not markers or any(marker is None for marker in markers):
        if label is not None and labels is None:
            known = sorted({name for segment in segments for name in segment.annotations} - {"nix_name"})
            raise ValidationError(
                "label", f"{place} has no annotation, epoch or event {label!r}; its segments have {known or 'none'}"
            )
        return whole, labels
    trials = [trial for spikes, marker in zip(whole, markers, strict=True) for trial in _cut(spikes, marker)]
    labels = [value for marker in markers for value in _marker_labels(marker, label)]
    # A name for each trial, such as "trial 7", is no label.
    return trials, labels if len(labels) == len(trials) and len(set(labels)) < len(labels) else None


def _by_neuron(segments: list[neo.Segment]) -> tuple[list[list[Any]], list[str] | None]:
    """Where the trains name their neurons, they may come in any order, and silent ones may be left out."""
    trains = [list(map(loaded, segment.spiketrains)) for segment in segments]
    for key in (*_NEURON_NAMES, None):
        named = [{_name(train, key): train for train in trial} for trial in trains]
        names = list(dict.fromkeys(name for trial in named for name in trial))
        is_unique = all(len(one) == len(trial) for one, trial in zip(named, trains, strict=True))
        recurs = len(segments) == 1 or 2 * len(names) <= sum(map(len, trains))
        if is_unique and recurs and "" not in names:
            return [
                [one[name] if name in one else _silent(one) for name in names] if one else [] for one in named
            ], names
    return trains, None


def _name(train: Any, key: str | None) -> str:
    value = getattr(train, "name", None) if key is None else train.annotations.get(key)
    return "" if value is None else str(value)


def _silent(trial: dict[str, Any]) -> Any:
    return next(iter(trial.values()))[:0]


def segment_labels(segments: list[neo.Segment], label: str | None) -> list[Any] | None:
    """From the annotations of a segment, of its first train or of its block; or else from names that repeat."""
    notes = [
        {
            folded(str(name)): value
            for holder in (segment.block, *list(segment.spiketrains)[:1], segment)
            for name, value in getattr(holder, "annotations", {}).items()
        }
        for segment in segments
    ]
    for name in LABEL_NAMES if label is None else [folded(label)]:
        if any(name in note for note in notes):
            return [note.get(name) for note in notes]
    names = [segment.name for segment in segments]
    return names if label in (None, "name") and all(names) and 2 <= len(set(names)) <= len(names) / 2 else None


def _marker(segment: neo.Segment, place: str, label: str | None) -> Any:
    """The epoch, or else the event, whose entries are this segment's trials."""
    for markers in (segment.epochs, segment.events):
        found = [one for one in map(loaded, markers) if len(one) > 1]
        found = [one for one in found if label is None or label == one.name or label in one.array_annotations]
        if len(found) > 1:
            names = ", ".join(repr(one.name) for one in found)
            raise ValidationError(place, f"any of {names} could mark the trials; name one as the label")
        if found:
            return found[0]
    return None


def _marker_labels(marker: Any, label: str | None) -> list[Any]:
    names = [name for name in ([label] if label else LABEL_NAMES) if name in marker.array_annotations]
    return list((marker.array_annotations[names[0]] if names else marker.labels).tolist())


def _cut(spikes: Spikes, marker: Any) -> list[Spikes]:
    """Each trial on a clock of its own, from 0. Events have no length, so all last as long as the shortest gap."""
    onsets = [milliseconds("onset", time) for time in marker.times]
    if isinstance(marker, neo.Epoch):
        lengths = [milliseconds("duration", time) for time in marker.durations]
    else:
        lengths = [float(np.diff(np.unique([*onsets, spikes.stop + 1e-9])).min())] * len(onsets)
        _log.warning("Each of %d events begins a trial of %.6g ms, the shortest gap after one", len(onsets), lengths[0])
    error = read_trains([marker.times]).slack.max()
    order = np.argsort(spikes.times, kind="stable")
    times, slack = spikes.times[order], np.maximum(spikes.slack[order], error)
    trials = []
    for onset, length in zip(onsets, lengths, strict=True):
        inside = slice(*np.searchsorted(times, [onset - error, onset + length - error]))
        elapsed = np.maximum(restored(times[inside] - onset, slack[inside]), 0)
        trials.append(Spikes.of(spikes.neuron[order[inside]], elapsed, spikes.neurons, 0.0, length).named(spikes.names))
    return trials
