"""A scan as tables and as JSON. Wherever an end is numbered, 0 is death and −1 is unsettled."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reverbnet.protocols.scans.following import Passage
from reverbnet.protocols.scans.importance import Importance

if TYPE_CHECKING:
    from reverbnet.protocols.scans.result import Point, ScanResult

Columns = dict[str, Any]

_SHARES = ("changed", "killed", "retimed", "any_spike")


def of(scan: "ScanResult") -> dict[str, Callable[["ScanResult"], Columns]]:
    own = (
        {"ranking": _ranking, "needs": _needs}
        if scan.knock_out
        else {"events": _events, "flows": _flows, "edges": _edges}
    )
    return {"points": _points, "regimes": _regimes, **own}


def as_json(scan: "ScanResult") -> dict[str, Any]:
    points = [point.summary() for point in scan.points]
    if scan.intact:
        for rank, one in enumerate(scan.ranking, 1):
            points[one.point] |= {"rank": rank, **_shares(one), "lost_regimes": list(one.lost)}
        return {
            "points": points,
            "intact": scan.intact.summary(),
            "ranking": [
                {
                    "point": one.point,
                    "knocked_out": points[one.point]["knocked_out"],
                    "label": one.label,
                    **_shares(one),
                }
                for one in scan.ranking
            ],
            "needs": [
                {"regime": regime, "needs": [points[one.point]["knocked_out"] for one in parts]}
                for regime, parts in scan.needs.items()
            ],
        }
    return {
        "points": [
            point | {"tracks": own.tolist()} for point, own in zip(points, scan.following.track_of, strict=True)
        ],
        "tracks": [
            {
                "track": track.number,
                "points": track.points.tolist(),
                "born": [_passage(scan, passage) for passage in track.born],
                "dies": [_passage(scan, passage) for passage in track.dies],
            }
            for track in scan.tracks
        ],
        "edges": [edge._asdict() | {"between": list(edge.between)} for edge in scan.edges],
    }


def _shares(one: Importance) -> dict[str, float]:
    return {f"{name}_share": getattr(one, name) for name in _SHARES}


def _passage(scan: "ScanResult", passage: Passage) -> dict[str, Any]:
    stimuli = passage.stimuli and [{"track": end, "stimuli": count} for end, count in passage.stimuli.items()]
    return passage._asdict() | {
        "between": _between(scan, passage),
        "stimuli": None if stimuli is None else list(stimuli),
    }


def _between(scan: "ScanResult", step: Any) -> list[Any]:
    return [(scan.points[point].values or {})[step.parameter] for point in (step.before, step.after)]


def _all_points(scan: "ScanResult") -> "list[Point]":
    return [scan.intact, *scan.points] if scan.intact else scan.points


def _placed(scan: "ScanResult", repeats: Any, columns: Columns) -> Columns:
    """With the columns that say which point a row is of. The intact network is point −1."""
    points = _all_points(scan)
    rows = np.repeat(np.arange(len(points)), repeats)
    placed = {"point": rows - bool(scan.intact)}
    if scan.intact:
        placed["knocked_out"] = np.array([None, *(point.label for point in scan.points)], dtype=object)[rows].tolist()
    for name in scan.vary:
        values = np.array([(point.values or {})[name] for point in points], dtype=object)
        placed[f"{name}_value" if name in ("point", *columns) else name] = values[rows].tolist()
    return placed | columns


def _points(scan: "ScanResult") -> Columns:
    names = ("stimuli", "dead", "unsettled", "regimes", "entropy_bits", *["refined"] * bool(scan.refine))
    return _placed(scan, 1, {name: [getattr(point, name) for point in _all_points(scan)] for name in names})


def _regimes(scan: "ScanResult") -> Columns:
    points = _all_points(scan)
    columns = {
        "regime": [np.arange(1, point.regimes + 1) for point in points],
        **({} if scan.intact else {"track": scan.following.track_of}),
        "period_ticks": [point.periods for point in points],
        "period_ms": [np.round(point.periods * point.dt, 9) for point in points],
        "stimuli": [point.domain_sizes for point in points],
        "share": [point.domain_sizes / point.stimuli for point in points],
        "spikes_id": [point.patterns.spikes for point in points],
        "order_id": [point.patterns.order for point in points],
    }
    counts = [point.regimes for point in points]
    return _placed(scan, counts, {name: np.concatenate(parts) for name, parts in columns.items()})


def _steps(scan: "ScanResult", steps: Sequence[Any], repeats: Any = 1) -> Columns:
    rows = [[step.parameter, step.before, step.after, *_between(scan, step)] for step in steps]
    table = np.repeat(np.array(rows, dtype=object).reshape(-1, 5), repeats, axis=0)
    return dict(zip(("parameter", "from_point", "to_point", "from_value", "to_value"), table.T.tolist(), strict=True))


def _events(scan: "ScanResult") -> Columns:
    events = [
        (track.number, event, passage)
        for track in scan.tracks
        for passage, event in sorted(
            [*((one, "born") for one in track.born), *((one, "dies") for one in track.dies)],
            key=lambda pair: pair[0].after,
        )
    ]
    ends = [passage.stimuli or {} for *_, passage in events]
    return {
        "track": [track for track, *_ in events],
        "event": [event for _, event, _ in events],
        **_steps(scan, [passage for *_, passage in events]),
        "stimuli": [sum(counts.values()) or None for counts in ends],
        "main_other_track": [next(iter(counts), None) for counts in ends],
        "main_other_stimuli": [next(iter(counts.values()), None) for counts in ends],
    }


def _flows(scan: "ScanResult") -> Columns:
    known = {step: rows for step, rows in scan.following.flows.items() if rows is not None}
    rows = np.concatenate([np.empty((0, 3), np.int64), *known.values()])
    counts = np.array(list(map(len, known.values())), dtype=np.int64)
    return _steps(scan, list(known), counts) | dict(zip(("from_track", "to_track", "stimuli"), rows.T, strict=True))


def _edges(scan: "ScanResult") -> Columns:
    counts = {name: [len(getattr(edge, name)) for edge in scan.edges] for name in ("born", "dying")}
    return _steps(scan, scan.edges) | counts


def _ranking(scan: "ScanResult") -> Columns:
    return {
        "rank": list(range(1, len(scan) + 1)),
        "point": [one.point for one in scan.ranking],
        "knocked_out": [one.label for one in scan.ranking],
        **{f"{name}_share": [getattr(one, name) for one in scan.ranking] for name in _SHARES},
        "lost_regimes": [len(one.lost) for one in scan.ranking],
    }


def _needs(scan: "ScanResult") -> Columns:
    rows = [(regime, one) for regime, parts in scan.needs.items() for one in parts]
    return {
        "regime": [regime for regime, _ in rows],
        "point": [one.point for _, one in rows],
        "needs": [one.label for _, one in rows],
    }
