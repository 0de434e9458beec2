"""From a user's recording to its groups, their tables and their figures."""

import os
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from reverbnet.analysis.polychrony.findings import GroupAssessment
from reverbnet.analysis.polychrony.recorded import assess_groups
from reverbnet.files.spike_trials import read_spike_trials
from reverbnet.models.errors import ValidationError
from reverbnet.polychrony.files import write_recording_files
from reverbnet.protocols.storage import records
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.protocols.storage.loading import load

RECORD = "groups.json"


def recording_groups(
    recording: Any,
    labels: Any = None,
    *,
    label: str | None = None,
    time_unit: str | None = None,
    precision: Any = None,
    support: float | None = None,
    window: Any = None,
    held_out: float = 0.3,
    seed: int = 0,
    workers: int | None = None,
    out: PathLike | None = None,
) -> GroupAssessment:
    """Find the polychronous groups of a recording, and say whether spike timing adds anything to the counts.

    `recording` is a file for `read_spike_trials`, which takes `label` and `time_unit`; the folder of a polychrony run;
    or trials. The other arguments are those of `analysis.assess_groups`. The folder `out` gets groups.json, tables and
    figures; those of an earlier search there are replaced.
    """
    folder, notes = None if out is None else as_path("out", out), []
    if isinstance(recording, str | os.PathLike):
        file = as_path("recording", recording)
        if (file / "result.json").is_file():
            recording = load(file)
        else:
            recording, own_labels = read_spike_trials(file, time_unit=time_unit, label=label)
            labels = own_labels if labels is None else labels
            if labels is None:
                notes = ["no labels were found, so all trials count as one stimulus; name their column with --label"]
    elif label is not None or time_unit is not None:
        raise ValidationError("time_unit" if label is None else "label", "is for files, and these are trials")
    options: dict[str, Any] = {"precision": precision, "support": support, "window": window, "held_out": held_out}
    with records.reserved(folder / RECORD, "search for groups", {}) if folder else nullcontext():
        found = assess_groups(recording, labels, **options, seed=seed, workers=workers)
        found = replace(found, warnings=notes + found.warnings, path=folder and folder.absolute())
        if folder is not None:
            records.write(folder / RECORD, found.summary(), {})
            write_recording_files(found, folder)
    return found
