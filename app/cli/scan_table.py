"""A scan as `scan` prints it."""

from pathlib import Path

import numpy as np
from rich.console import RenderableType

from reverbnet.cli.sweep_table import MOST_ROWS, listing, printable, table
from reverbnet.protocols.scans.grid import label, spelled
from reverbnet.protocols.scans.result import Edge, ScanResult

_MOST_POINTS, _MOST_NEEDS = 40, 6


def renderables(scan: ScanResult, page: Path) -> list[RenderableType]:
    points = [scan.intact, *scan.points] if scan.intact else scan.points
    unsettled, replayed = (sum(bool(getattr(point, name)) for point in points) for name in ("unsettled", "replayed"))
    check = (
        f"{replayed:,} of {len(points):,} sweeps replayed in part on Brian2" if replayed else "not replayed on Brian2"
    )
    facts = {
        "points": f"{len(scan):,}",
        "intact": scan.intact and f"{scan.intact.regimes:,} regimes of {scan.intact.stimuli:,} stimuli",
        "tracks": scan.vary and f"{len(scan.tracks):,} different regimes, born or dying at {len(scan.edges):,} edges",
        "unsettled": unsettled and f"some stimuli at {unsettled:,} points (see --limit)",
        "backend": scan.backend + f"; {check}" * (scan.backend == "compiled"),
    }
    return [
        printable(f"{scan.name}, {scan.subject}"),
        listing(facts),
        *(_knock_outs(scan) if scan.intact else _parameters(scan)),
        f"The page is {printable(str(page))}, with the tables beside it.",
    ]


def _parameters(scan: ScanResult) -> list[RenderableType]:
    asked = [point for point in scan.points if not point.refined]
    shown = [asked[k] for k in np.unique(np.linspace(0, len(asked) - 1, _MOST_POINTS).round().astype(int))]
    rows = [
        (
            *(printable(spelled(value)) for value in (point.values or {}).values()),
            point.stimuli,
            point.dead,
            point.regimes,
            f"{point.entropy_bits:.4f}",
        )
        for point in shown
    ]
    parts: list[RenderableType] = [
        table((*map(printable, scan.vary), "stimuli", "dead", "regimes", "entropy (bits)"), rows)
    ]
    if len(shown) < len(asked):
        parts.append(f"These are {len(shown)} of the {len(asked):,} points; points.csv has all.")
    if edges := [edge for edge in scan.edges if edge.parameter in scan.refine]:
        largest = sorted(sorted(edges, key=lambda edge: -len(edge.born) - len(edge.dying))[:MOST_ROWS])
        parts.append(
            table(("edge", "born", "dying"), [(_where(scan, one), len(one.born), len(one.dying)) for one in largest])
        )
        if len(edges) > MOST_ROWS:
            parts.append(f"These are the {MOST_ROWS} of {len(edges):,} edges at which most changes; edges.csv has all.")
    return parts


def _where(scan: ScanResult, edge: Edge) -> str:
    others = {name: value for name, value in (scan.points[edge.after].values or {}).items() if name != edge.parameter}
    return printable(
        f"{label(others)}, " * bool(others) + f"{edge.parameter} {' to '.join(map(spelled, edge.between))}"
    )


def _knock_outs(scan: ScanResult) -> list[RenderableType]:
    rows = [
        (
            printable(one.label),
            f"{100 * one.changed:.4g}",
            f"{100 * one.killed:.4g}",
            scan.points[one.point].regimes,
            len(one.lost),
        )
        for one in scan.ranking[:MOST_ROWS]
    ]
    parts: list[RenderableType] = [
        table(("without", "fate changes (%)", "now die (%)", "regimes", "regimes lost"), rows)
    ]
    if len(scan) > MOST_ROWS:
        parts.append(f"These are the first {MOST_ROWS} of {len(scan):,}; ranking.csv has all.")
    if scan.intact and scan.needs:
        sizes = scan.intact.domain_sizes.tolist()
        largest = sorted(scan.needs, key=lambda regime: -sizes[regime - 1])[: MOST_ROWS // 2]
        parts.append(
            table(("regime", "stimuli", "cannot do without"), [(k, sizes[k - 1], _needs(scan, k)) for k in largest])
        )
        if len(largest) < len(sizes):
            parts.append(f"These are the {len(largest)} largest domains of {len(sizes):,}; needs.csv has all.")
    return parts


def _needs(scan: ScanResult, regime: int) -> str:
    labels = [printable(one.label) for one in scan.needs[regime]]
    if len(labels) == len(scan):
        return "any one of them"
    more = f", and {len(labels) - _MOST_NEEDS:,} more" * (len(labels) > _MOST_NEEDS)
    return "; ".join(labels[:_MOST_NEEDS]) + more or "-"
