"""The tables and figures of an experiment or a recording."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from reverbnet.analysis import plotting
from reverbnet.analysis.polychrony import plots, recorded_plots
from reverbnet.analysis.polychrony.findings import GroupAssessment
from reverbnet.analysis.polychrony.groups import Groups
from reverbnet.analysis.tables import write_table
from reverbnet.models.errors import StoreError
from reverbnet.polychrony.result import PolychronyExperiment


def write_files(experiment: PolychronyExperiment, folder: Path) -> None:
    with _explaining_failure(folder):
        runs = experiment.runs
        write_table(folder / f"{experiment.name}.csv", {key: [run[key] for run in runs] for key in runs[0]})
        if experiment.parameter is None:
            _write_first_run(experiment, folder)
        else:
            _write_quality(experiment, experiment.parameter, folder)


def write_recording_files(found: GroupAssessment, folder: Path) -> None:
    with _explaining_failure(folder):
        write_table(folder / "groups.csv", found.table())
        _write_members(found.groups, folder, found.trials[0].names)
        figure, axes = plotting.panels(1, 3, (13, 4.2))
        recorded_plots.plot_precision(found, axes[0])
        recorded_plots.plot_significance(found, axes[1])
        recorded_plots.plot_decoders(found, axes[2])
        plotting.save(figure, folder / "timing.png")
        clearest = int(found.p_values.argmin())
        trial = int(np.argmax(found.held_out & (found.stimulus == clearest)))
        plotting.save(plots.plot_group(found.groups[clearest], found.trials, trial), folder / "group.png")


@contextmanager
def _explaining_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"cannot write the tables and figures to {folder}: {error.strerror or error}") from None


def _write_members(groups: Groups, folder: Path, names: Sequence[str] | None = None) -> None:
    members = {
        "stimulus": [group.label for group in groups for _ in range(group.size)],
        "neuron": [names[neuron] if names else neuron for group in groups for neuron in group.neurons.tolist()],
        "time_ms": [time for group in groups for time in group.times.tolist()],
    }
    write_table(folder / "members.csv", members)


def _write_first_run(experiment: PolychronyExperiment, folder: Path) -> None:
    result, groups = experiment.assessments[0].result, experiment.assessments[0].groups
    write_table(folder / "groups.csv", groups.table())
    _write_members(groups, folder)
    plotting.save(plots.plot_population_rates(result), folder / "rates.png")
    plotting.save(plots.plot_group(groups[0], result), folder / "group.png")
    if experiment.timing:
        plotting.save(plots.plot_temporal_code(experiment.timing), folder / "timing.png")


def _write_quality(experiment: PolychronyExperiment, parameter: str, folder: Path) -> None:
    # A stronger stimulus rarely lingers, and more noise never takes a response away.
    left_out = "missing_share" if parameter == "noise" else "ceaseless_share"
    measures = [measure for measure in plots.MEASURES if measure != left_out]
    figure, axes = plotting.panels(2, 3, (12, 7.6))
    for measure, ax in zip(measures, axes, strict=True):
        plots.plot_quality(experiment.runs, parameter, measure, ax)
    plotting.save(figure, folder / f"{experiment.name}.png")
