"""Labelled trials of spikes, from a table or from any file that Neo reads."""

from pathlib import Path

import numpy as np

from reverbnet.analysis.polychrony.recording import labelled
from reverbnet.files.neo_files import neo_trials, read_blocks
from reverbnet.files.sheets import Sheet
from reverbnet.files.spike_columns import names_spikes
from reverbnet.files.spike_tables import table_trials
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes
from reverbnet.protocols.storage.files import PathLike, as_path

_TABLES = ("", ".csv", ".tsv", ".txt", ".tab", ".asc", ".xlsx", ".xls")
_SIGNALS = (".ts", ".arff", ".npy", ".npz")


def read_spike_trials(
    path: PathLike, *, time_unit: str | None = None, label: str | None = None
) -> tuple[list[Spikes], np.ndarray | None]:
    """The trials of a file, as every function that takes trials accepts them, and their labels if it has any.

    A table has a row for each spike, under a header that names the trial, the neuron, the time and the label.
    `time_unit` is "s", "ms", "us" or the ms of one sample, for a header that gives none. In a file that Neo reads, a
    trial is a segment, or an entry of an epoch or event. `label` names the column, annotation, epoch or event that
    holds the labels, if the name is not a usual one. Each trial has its Neo trains as `spiketrains`.
    """
    file = as_path("path", path)
    if _is_table(file):
        trials, labels = table_trials(Sheet(file), None if time_unit is None else str(time_unit), label)
    elif time_unit is not None:
        raise ValidationError("time_unit", f"is for tables; {file} has its own units")
    else:
        trials, labels = neo_trials(read_blocks(file), str(file), label)
    if labels is None:
        return trials, None
    try:
        names, index = labelled(trials, labels)
    except ValidationError as error:
        raise ValidationError(f"{file}, labels", error.problem) from None
    return trials, names[index]


def holds_spike_trials(path: PathLike) -> bool:
    """Whether this is a table of spikes or one of Neo's files, and so no table or array of sampled signals."""
    file = as_path("path", path)
    return names_spikes(Sheet(file)) if _is_table(file) else file.suffix.lower() not in _SIGNALS


def _is_table(file: Path) -> bool:
    return file.suffix.lower() in _TABLES and not file.is_dir()
