"""The folder of a comparison: its summary, both runs' spikes, and figures."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis import plotting
from reverbnet.analysis.comparison.divergence import identity, milliseconds
from reverbnet.analysis.comparison.plots import plot_comparison_distributions, plot_comparison_rasters
from reverbnet.analysis.comparison.result import Comparison
from reverbnet.analysis.tables import write_table
from reverbnet.protocols.storage import records
from reverbnet.protocols.storage.writer import explaining_failure

SUMMARY = "comparison.json"
CLOSE_UP = 10.0  # ms on either side of the first divergence


def reserved(folder: Path, parameters: dict[str, Any]) -> AbstractContextManager[None]:
    return records.reserved(folder / SUMMARY, "comparison", parameters)


def write(comparison: Comparison, folder: Path) -> None:
    records.write(folder / SUMMARY, comparison.summary(), comparison.parameters)
    with explaining_failure(folder):
        write_table(folder / "spikes.csv", _spike_columns(comparison))
        plotting.save(plot_comparison_rasters(comparison), folder / "rasters.png")
        figure, panels = plotting.panels(1, len(comparison.statistics), size=(10.5, 3.4))
        for measure, ax in zip(comparison.statistics, panels, strict=True):
            plot_comparison_distributions(comparison, measure, ax=ax)
        plotting.save(figure, folder / "distributions.png")
        (folder / "divergence.png").unlink(missing_ok=True)
        if divergence := comparison.first_divergence:
            start, stop = np.clip(divergence.time + np.array([-CLOSE_UP, CLOSE_UP]), *comparison.span)
            plotting.save(plot_comparison_rasters(comparison, (start, stop)), folder / "divergence.png")


def _spike_columns(comparison: Comparison) -> dict[str, Any]:
    rows = [
        (backend, *identity(train, place), time)
        for backend, trains in comparison.spiketrains.items()
        for place, train in enumerate(trains)
        for time in milliseconds(train).tolist()
    ]
    return {
        name: [row[column] for row in rows]
        for column, name in enumerate(("backend", "population", "neuron", "time_ms"))
    }
