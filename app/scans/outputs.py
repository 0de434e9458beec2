"""The tables, the page and the figures of a scan."""

from pathlib import Path

from reverbnet.analysis.tables import write_table
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.scans.result import ScanResult
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.protocols.storage.writer import explaining_failure
from reverbnet.scans.page import write_scan_page

PAGE = "scan.html"


def write_scan(scan: ScanResult, out: PathLike, *, figures: bool = True) -> list[Path]:
    """Write a scan's CSV tables, scan.html and, unless `figures` is off, its PNG figures. Returns the files."""
    if not isinstance(scan, ScanResult):
        raise ValidationError("scan", f"expected the result of protocols.scan, got {scan!r:.80}")
    folder, tables = as_path("out", out), scan.tables()
    with explaining_failure(folder):
        files = [write_table(folder / f"{name}.csv", columns) for name, columns in tables.items()]
        files.append(write_scan_page(scan, folder / PAGE))
        if figures:
            return [*files, _figure(scan, folder)]
        if folder == scan.path:  # it would show an earlier range
            (folder / _figure_name(scan)).unlink(missing_ok=True)
        return files


def _figure_name(scan: ScanResult) -> str:
    return ("importance.png", "shares.png", "map.png")[len(scan.vary)]


def _figure(scan: ScanResult, folder: Path) -> Path:
    from reverbnet.analysis import plotting
    from reverbnet.analysis.scans import knock_out_plots, plots

    if scan.knock_out:
        figure, (wiring, ranking) = plotting.panels(1, 2, (12.0, 5.6), width_ratios=(3, 2))
        knock_out_plots.plot_importance(scan, wiring)
        knock_out_plots.plot_ranking(scan, ranking)
    elif len(scan.vary) == 2:
        figure, panels = plotting.panels(1, len(plots.QUANTITIES), (14.0, 4.2))
        for quantity, ax in zip(plots.QUANTITIES, panels, strict=True):
            plots.plot_scan_map(scan, quantity, ax)
    else:
        figure, (ax,) = plotting.panels(1, 1, (9.0, 4.6))
        plots.plot_scan_shares(scan, ax=ax)
    return plotting.save(figure, folder / _figure_name(scan))
