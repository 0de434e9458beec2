"""The folder of a comparison: its page, its summary, every run's spikes, figures, and what a script wrote."""

import base64
import io
import shlex
import shutil
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis import plotting
from reverbnet.analysis.comparison import plots, seeds
from reverbnet.analysis.comparison.causes import CAUSES
from reverbnet.analysis.comparison.divergence import identity
from reverbnet.analysis.comparison.result import Comparison
from reverbnet.analysis.tables import write_table
from reverbnet.pages.rendering import write_page
from reverbnet.protocols.storage import manifest, records
from reverbnet.protocols.storage.writer import explaining_failure

SUMMARY, PAGE, FILES = "comparison.json", "comparison.html", "files"
CLOSE_UP = 10.0  # ms on either side of the first divergence
_FIGURES = ("rasters", "distributions", "divergence", "traces")
_MOST_LISTED_FILES = 20


def reserved(folder: Path, parameters: dict[str, Any]) -> AbstractContextManager[None]:
    return records.reserved(folder / SUMMARY, "comparison", parameters)


def write(comparison: Comparison, folder: Path, files: Path | None = None) -> None:
    """`files` has a folder for each backend on which a script wrote any."""
    records.write(folder / SUMMARY, comparison.summary(), comparison.parameters)
    with explaining_failure(folder):
        write_table(folder / "spikes.csv", _spike_columns(comparison))
        pairs = [(pair, dict(_pictures(pair))) for pair in comparison.pairs or (comparison,)]
        leading = next(pictures for pair, pictures in pairs if pair.spiketrains is comparison.spiketrains)
        for name in _FIGURES:
            (folder / f"{name}.png").unlink(missing_ok=True)
        for name, picture in leading.items():
            (folder / f"{name}.png").write_bytes(picture)
        shutil.rmtree(folder / FILES, ignore_errors=True)
        written = sorted(file.relative_to(files) for file in files.rglob("*") if file.is_file()) if files else []
        if files and written:
            shutil.move(files, folder / FILES)
        write_page(
            "comparison.html",
            folder / PAGE,
            comparison=comparison,
            pairs=[
                (pair, {name: base64.b64encode(data).decode() for name, data in own.items()}) for pair, own in pairs
            ],
            arguments=shlex.join(comparison.parameters.get("args", ())),
            causes=CAUSES,
            factor=seeds.FACTOR,
            files=[f"{FILES}/{file.as_posix()}" for file in written[:_MOST_LISTED_FILES]],
            more_files=max(0, len(written) - _MOST_LISTED_FILES),
            versions=manifest.package_versions(),
        )


def _pictures(pair: Comparison) -> Iterator[tuple[str, bytes]]:
    yield "rasters", _png(plots.plot_comparison_rasters(pair).figure)
    figure, panels = plotting.panels(1, len(pair.statistics), size=(10.5, 3.4))
    for measure, ax in zip(pair.statistics, panels, strict=True):
        plots.plot_comparison_distributions(pair, measure, ax=ax)
    yield "distributions", _png(figure)
    if divergence := pair.first_divergence:
        start, stop = np.clip(divergence.time + np.array([-CLOSE_UP, CLOSE_UP]), *pair.span)
        yield "divergence", _png(plots.plot_comparison_rasters(pair, (start, stop)).figure)
    if pair.explanation and pair.explanation.traces:
        yield "traces", _png(plots.plot_traces(pair.explanation))


def _png(figure: Any) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(picture, format="png", dpi=130, facecolor="white")
    return picture.getvalue()


def _spike_columns(comparison: Comparison) -> dict[str, Any]:
    parts = []
    for backend, trains in comparison.all_spiketrains.items():
        spikes = comparison._spikes_of(backend)
        populations, neurons = zip(*(identity(train, place) for place, train in enumerate(trains)), strict=True)
        own = np.array(populations, object)[spikes.neuron], np.array(neurons)[spikes.neuron]
        parts.append((np.full(spikes.times.size, backend, object), *own, spikes.times))
    columns = map(np.concatenate, zip(*parts, strict=True))
    return dict(zip(("backend", "population", "neuron", "time_ms"), columns, strict=True))
