"""scan.html: one page on which to slide along a scan, and see each regime's spikes. Its size is bounded."""

from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis.scans import layout
from reverbnet.pages.rendering import write_page
from reverbnet.protocols.scans.grid import Grid, spelled
from reverbnet.protocols.scans.patterns import Numbers
from reverbnet.protocols.scans.result import Point, ScanResult

# For the whole page, and at least for each part of it.
_REGIMES, _LEAST_REGIMES = 30_000, 4
_FLOWS, _LEAST_FLOWS = 60_000, 4
_SPIKES, _LEAST_SPIKES, _MOST_SPIKES = 300_000, 24, 2000
_MOST_LINES = 1500


def write_scan_page(scan: ScanResult, file: Path) -> Path:
    points = [scan.intact, *scan.points] if scan.intact else scan.points
    most = max(_LEAST_REGIMES, _REGIMES // len(points))
    listed = [np.argsort(-point.domain_sizes, kind="stable")[:most] for point in points]
    names = [np.arange(1, point.regimes + 1) for point in points] if scan.intact else scan.following.track_of
    data = {
        "points": [_point(*parts) for parts in zip(points, listed, names, strict=True)],
        "patterns": _patterns(points, listed),
        "names": points[0].sweep.circuit.names,
        **(_knock_outs(scan, listed[0]) if scan.intact else _parameters(scan, listed)),
    }
    counts = sorted({point.stimuli for point in points})
    facts = {
        "Points": f"{len(scan):,}",
        "Stimuli of each": " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1]))),
        **({"Regimes when intact": f"{scan.intact.regimes:,}"} if scan.intact else {"Tracks": f"{len(scan.tracks):,}"}),
        "Backend": scan.backend,
    }
    return write_page(
        "scan.html", file, name=scan.name, subject=scan.subject, facts=facts, vary=list(scan.vary), data=data
    )


def _point(point: Point, listed: Numbers, names: Numbers) -> dict[str, Any]:
    """A row is a regime's track (or else its number), its number, stimuli, period in ticks and pattern."""
    rows = np.column_stack(
        [names[listed], listed + 1, point.domain_sizes[listed], point.periods[listed], point.patterns.spikes[listed]]
    )
    counts = {
        name: getattr(point, name) for name in ("label", "stimuli", "dead", "unsettled", "regimes", "dt", "refined")
    }
    return counts | {"entropy": round(point.entropy_bits, 4), "rows": rows.tolist()}


def _patterns(points: list[Point], listed: list[Numbers]) -> dict[int, Any]:
    """The spikes of each pattern once, from the first point that has it."""
    shown = [point.patterns.spikes[regimes].tolist() for point, regimes in zip(points, listed, strict=True)]
    most = int(np.clip(_SPIKES // max(1, len(set().union(*shown))), _LEAST_SPIKES, _MOST_SPIKES))
    found: dict[int, Any] = {}
    for point, regimes, patterns in zip(points, listed, shown, strict=True):
        if new := {pattern: index for index, pattern in zip(regimes, patterns, strict=True) if pattern not in found}:
            sweep = point.sweep
            for pattern, index in new.items():
                regime = sweep.regimes[index]
                ticks, neurons = regime.spike_ticks[:most].tolist(), regime.spike_neurons[:most].tolist()
                found[pattern] = [
                    sweep.circuit.neurons,
                    sweep.dt,
                    regime.period_ticks,
                    len(regime.spike_ticks),
                    ticks,
                    neurons,
                ]
    return found


def _parameters(scan: ScanResult, listed: list[Numbers]) -> dict[str, Any]:
    grid, following = Grid(scan.vary), scan.following
    shown = {track for own, regimes in zip(following.track_of, listed, strict=True) for track in own[regimes].tolist()}
    most = max(_LEAST_FLOWS, _FLOWS // max(1, len(following.flows)))
    return {
        "axes": [
            {"name": name, "ordered": grid.ordered(name), "values": values, "labels": list(map(spelled, values))}
            for name, values in scan.vary.items()
        ],
        "values": [list((point.values or {}).values()) for point in scan.points],
        "leading": [track for track in layout.leading_tracks(scan) if track in shown],
        "colours": {
            "leading": layout.PALETTE,
            "minor": layout.MINOR,
            "dead": layout.DEAD_COLOUR,
            "unsettled": layout.UNSETTLED_COLOUR,
        },
        "lives": {track: _runs(scan.tracks[track - 1].points) for track in shown},
        "flows": {
            f"{step.before} {step.after}": None if rows is None else [len(rows) <= most, rows[:most].tolist()]
            for step, rows in following.flows.items()
        },
        "edges": [[edge.before, edge.after] for edge in scan.edges if edge.parameter in scan.refine],
    }


def _runs(points: Numbers) -> list[list[int]]:
    """The first and the last of each stretch."""
    breaks = np.flatnonzero(np.diff(points) > 1)
    return np.column_stack([points[[0, *breaks + 1]], points[[*breaks, -1]]]).tolist()


def _knock_outs(scan: ScanResult, listed: Numbers) -> dict[str, Any]:
    """The page's points begin with the intact network."""
    circuit = (scan.intact or scan.points[0]).sweep.circuit
    shown = set((listed + 1).tolist())
    return {
        "cuts": scan.knock_out == "lines",
        "places": layout.on_a_circle(circuit.neurons).round(4).tolist(),
        "lines": [
            [*line, None if point is None else point + 1]
            for *line, point in layout.drawn_lines(scan, circuit, _MOST_LINES)
        ],
        "ranking": [
            {
                "point": one.point + 1,
                "changed": one.changed,
                "killed": one.killed,
                "retimed": one.retimed,
                "lost": len(one.lost),
            }
            for one in scan.ranking
        ],
        "needs": {regime: [one.point + 1 for one in parts] for regime, parts in scan.needs.items() if regime in shown},
    }
