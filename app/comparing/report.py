"""The folder of a comparison: its summary, both runs' spikes, and figures."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis import plotting
from reverbnet.analysis.comparison.divergence import identity, milliseconds
from reverbnet.analysis.comparison.plots import plot_comparison_distributions, plot_comparison_rasters
from reverbnet.analysis.comparison.result import Comparison
from reverbnet.analysis.tables import write_table
from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage import claim, files, manifest
from reverbnet.protocols.storage.writer import explaining_failure

SUMMARY = "comparison.json"
CLOSE_UP = 10.0  # ms on either side of the first divergence


@contextmanager
def reserved(folder: Path, parameters: dict[str, Any]) -> Iterator[None]:
    """Hold a folder that is empty, or has an earlier run of this same comparison."""
    with ExitStack() as held:
        with explaining_failure(folder):
            _check(folder, parameters)
            held.enter_context(claim.claimed(folder))
        yield


def write(comparison: Comparison, folder: Path) -> None:
    record = {
        "format_version": manifest.FORMAT_VERSION,
        **comparison.summary(),
        "versions": manifest.package_versions(),
        "parameters": comparison.parameters,
    }
    with explaining_failure(folder):
        files.replace(folder / SUMMARY, json.dumps(record, allow_nan=False).encode() + b"\n")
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


def _check(folder: Path, parameters: dict[str, Any]) -> None:
    names = claim.contents(folder)
    if not names - {SUMMARY + files.PARTIAL}:
        return
    try:
        earlier = json.loads((folder / SUMMARY).read_bytes())["parameters"]
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        raise StoreError(
            f"{folder} is not empty ({min(names)} is there) and is not a comparison; choose another folder"
        ) from None
    if difference := manifest.value_difference("", earlier, manifest.plain(parameters)):
        raise StoreError(f"{folder} holds another comparison: {difference}. Choose another folder")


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
