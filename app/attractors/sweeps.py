"""The figures and tables of sweeps."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis import plotting
from reverbnet.analysis.attractors import domain_plots, domains
from reverbnet.analysis.attractors.information import SizePoint, size_curves
from reverbnet.analysis.attractors.section_plots import plot_cross_section
from reverbnet.analysis.attractors.sections import CrossSection, SubsetSection, cross_section, cross_sections
from reverbnet.attractors.atlas import write_atlas
from reverbnet.attractors.findings import Findings
from reverbnet.attractors.folders import Folder, filling, names_column
from reverbnet.protocols.stability.result import StabilityResult
from reverbnet.protocols.storage.files import PathLike
from reverbnet.protocols.sweeps.result import SweepResult

_SHEET_ROWS, _SHEET_COLUMNS, _MOST_SHEETS = 13, 4, 10


def write_sweep(
    sweep: SweepResult,
    out: PathLike,
    *,
    regimes: Iterable[int] = (),
    axes: Sequence[int] | None = None,
    through: Sequence[int] | None = None,
    bin_width: int | None = None,
    stability: StabilityResult | None = None,
) -> list[Path]:
    """Write a sweep's figures, CSV tables and atlas.html into a folder, and return the files.

    `regimes` get a large raster each, `axes` and `through` choose the cross-section, and `bin_width` is that of the
    histogram of domain sizes. The atlas shows `stability`, or else a test of it that is stored in the sweep's folder.
    """
    return write_findings(Findings(sweep, stability), out, regimes, axes, through, bin_width)


def write_findings(
    findings: Findings,
    out: PathLike,
    regimes: Iterable[int],
    axes: Sequence[int] | None,
    through: Sequence[int] | None,
    bin_width: int | None,
) -> list[Path]:
    sweep = findings.sweep
    # These check their arguments, before anything is written.
    rasters = {number: domain_plots.plot_raster(sweep, number) for number in regimes}
    section, sizes = cross_section(sweep, axes, through), domains.domain_size_histogram(sweep, bin_width)
    with filling(out) as folder:
        folder.table("information", _columns(size_curves([sweep])))
        _write_regimes(findings, folder)
        _write_rasters(sweep, folder)
        for number, raster in rasters.items():
            folder.figure(f"raster_{number}", raster)
        folder.figure("domain_sizes", domain_plots.plot_domain_sizes(sizes))
        folder.table("domain_sizes", {"from": sizes.edges[:-1], "to": sizes.edges[1:] - 1, "regimes": sizes.counts})
        _write_times(findings, folder)
        folder.figure("shares", domain_plots.plot_shares(findings.shares))
        if findings.pieces:
            folder.figure("pieces", domain_plots.plot_pieces(findings.pieces))
        _write_section(section, folder)
        planes = {(one.axes, one.caption): one for one in [section, *cross_sections(sweep)]}
        return [*folder.files, write_atlas(findings, list(planes.values()), folder.path / "atlas.html")]


def write_size_curves(sweeps: Iterable[SweepResult], out: PathLike) -> list[Path]:
    """Draw and tabulate the regime count, the entropies and the condensation of several sweeps against their size."""
    points = size_curves(sweeps)
    figure, panels = plotting.panels(2, 2, (10.0, 7.0))
    for quantity, ax in zip(("regimes", "regime_bits", "input_bits", "degree"), panels, strict=True):
        domain_plots.plot_size_curves(points, quantity, ax)
    with filling(out) as folder:
        folder.figure("size_curves", figure)
        folder.table("size_curves", _columns(points))
        return folder.files


def _columns(points: Sequence[SizePoint]) -> dict[str, Any]:
    units = {"radius": "radius_mm", "longest_delay": "longest_delay_ms", "degree": "condensation"}
    return {units.get(f.name, f.name): [getattr(point, f.name) for point in points] for f in fields(SizePoint)}


def _write_regimes(findings: Findings, folder: Folder) -> None:
    regimes, relaxation, pieces = findings.sweep.regimes, findings.relaxation, findings.pieces
    firsts = np.array([regime.first_stimulus for regime in regimes], dtype=np.int64)
    shares = np.array(findings.shares.regimes).reshape(-1, 3).T
    columns = {
        "regime": [regime.number for regime in regimes],
        "period_ticks": [regime.period_ticks for regime in regimes],
        "period_ms": [regime.period for regime in regimes],
        "stimuli": [regime.domain_size for regime in regimes],
        **dict(zip(("share", "share_low", "share_high"), shares, strict=True)),
        "fewest_spikes": findings.spikes.min(axis=1),
        "most_spikes": findings.spikes.max(axis=1),
        "shortest_relaxation_ms": relaxation.shortest,
        "mean_relaxation_ms": relaxation.mean,
        "longest_relaxation_ms": relaxation.longest,
        **({"pieces": pieces.counts[1:], "largest_piece": pieces.largest[1:]} if pieces else {}),
        "symmetry_class": [findings.class_of[regime.number][0] for regime in regimes],
        "first_stimulus": firsts,
        "first_stimulus_ticks": [" ".join(map(str, ticks)) for ticks in findings.sweep.stimuli[firsts].tolist()],
        **({"firing": ["; ".join(regime.firing) for regime in regimes]} if findings.sweep.circuit.names else {}),
    }
    folder.table("regimes", columns)


def _write_rasters(sweep: SweepResult, folder: Folder) -> None:
    """The table has every regime; the sheets have those with the largest domains."""
    spikes = [np.zeros((3, 0), dtype=np.int64)]
    spikes += [np.stack(np.broadcast_arrays(r.number, r.spike_neurons, r.spike_ticks)) for r in sweep.regimes]
    table = dict(zip(("regime", "neuron", "tick"), np.concatenate(spikes, axis=1), strict=True))
    folder.table("spikes", table | names_column(sweep.circuit.names, table["neuron"]))
    to_a_sheet = _SHEET_ROWS * _SHEET_COLUMNS
    largest = sorted(sweep.regimes, key=lambda regime: -regime.domain_size)[: _MOST_SHEETS * to_a_sheet]
    numbers = [regime.number for regime in sorted(largest, key=lambda regime: (regime.period_ticks, regime.number))]
    for sheet, start in enumerate(range(0, len(numbers), to_a_sheet), 1):
        shown = numbers[start : start + to_a_sheet]
        columns = np.array_split(shown, -(-len(shown) // _SHEET_ROWS))
        figure, panels = plotting.panels(1, len(columns), (1 + 3 * len(columns), 1 + 0.65 * max(4, len(columns[0]))))
        for column, ax in zip(columns, panels, strict=True):
            domain_plots.plot_rasters(sweep, column.tolist(), ax)
        folder.figure(f"rasters_{sheet}", figure)


def _write_times(findings: Findings, folder: Folder) -> None:
    relaxation, groups = findings.relaxation, domains.period_groups(findings.sweep)
    ticks = np.flatnonzero(relaxation.to_cycle + relaxation.to_death)
    folder.figure("relaxation", domain_plots.plot_relaxation_times(relaxation))
    counts = {"to_cycle": relaxation.to_cycle[ticks], "to_death": relaxation.to_death[ticks]}
    folder.table("relaxation", {"ticks": ticks, "ms": ticks * relaxation.dt, **counts})
    folder.figure("periods", domain_plots.plot_period_groups(groups))
    headings = ("period_ms", "period_ticks", "fewest_spikes", "most_spikes", "regimes")
    folder.table("periods", {heading: [group[k] for group in groups] for k, heading in enumerate(headings)})


def _write_section(section: CrossSection, folder: Folder) -> None:
    folder.figure("cross_section", plot_cross_section(section))
    grids = np.meshgrid(section.x_ticks, section.y_ticks)
    heading = "subset_from_{}" if isinstance(section, SubsetSection) else "t{}_ticks"
    ticks = {heading.format(neuron): grid.ravel() for neuron, grid in zip(section.axes, grids, strict=True)}
    folder.table("cross_section", {**ticks, "regime": section.regimes.ravel()})
