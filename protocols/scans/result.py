"""A stored scan: its points, each an ordinary sweep, and what becomes of the regimes between them."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reverbnet.models import checks
from reverbnet.models.errors import BackendError, StoreError
from reverbnet.protocols.scans import index, tables
from reverbnet.protocols.scans.flows import Flows, flows
from reverbnet.protocols.scans.following import Following, Track
from reverbnet.protocols.scans.grid import Grid, Step, Value, Values
from reverbnet.protocols.scans.importance import Importance, effect
from reverbnet.protocols.scans.patterns import Catalogue, Numbers, Patterns
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.protocols.storage.reader import Stored
from reverbnet.protocols.storage.temporary import TemporaryFolder
from reverbnet.protocols.sweeps.result import SweepResult

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Point:
    """One sweep of a scan, at some `values` or with a neuron or a line (pre, post) `knocked_out`.

    `periods`, in ticks, and `domain_sizes` are in the order of its regimes.
    """

    label: str
    values: Values | None = field(repr=False)
    knocked_out: int | tuple[int, int] | None = field(repr=False)
    refined: bool = field(repr=False)
    stimuli: int
    dead: int
    unsettled: int = field(repr=False)
    regimes: int
    entropy_bits: float
    dt: float = field(repr=False)
    replayed: int = field(repr=False)
    periods: Numbers = field(repr=False)
    domain_sizes: Numbers = field(repr=False)
    patterns: Patterns = field(repr=False)
    _scan: Path | TemporaryFolder = field(repr=False)
    _folder: str = field(repr=False)

    @property
    def path(self) -> Path:
        return _path(self._scan) / self._folder

    @property
    def sweep(self) -> SweepResult:
        """Opened anew each time, so that a scan holds none."""
        return _opened(self._scan, self._folder)

    def summary(self) -> dict[str, Any]:
        counts = ("label", "stimuli", "dead", "unsettled", "regimes", "entropy_bits", "dt", "replayed")
        part = list(self.knocked_out) if isinstance(self.knocked_out, tuple) else self.knocked_out
        return (
            ({"values": self.values, "refined": self.refined} if self.values else {"knocked_out": part})
            | {name: getattr(self, name) for name in counts}
            | {"periods": self.periods.tolist(), "domain_sizes": self.domain_sizes.tolist(), "path": str(self.path)}
        )


class Edge(NamedTuple):
    """Neighbouring points whose sets of regimes differ, with the tracks that are born and that die between them."""

    parameter: str
    before: int
    after: int
    between: tuple[Value, Value]
    born: list[int]
    dying: list[int]


class _Survey(NamedTuple):
    points: list[Point]
    flows: dict[Step, Flows | None]
    effects: list[dict[str, Any]]


class ScanResult:
    """`points` are in order, the first parameter counting slowest. Tracks and edges name them by their place there.

    A scan of parameters has `tracks` and `edges`. One of knock-outs has the `intact` network, a `ranking` and `needs`.
    """

    def __init__(self, folder: PathLike | TemporaryFolder) -> None:
        self._folder = folder if isinstance(folder, TemporaryFolder) else as_path("result", folder)
        content = index.read(self.path)
        if not content["finished"]:
            raise StoreError(
                f"{self.path} is an unfinished scan. "
                "Unless it is still running, run the same command again to resume it"
            )
        self._rows: list[dict[str, Any]] = content["points"]
        self.name: str = content["name"]
        self.vary: dict[str, list[Value]] = content["vary"]  # without what refining added
        self.refine: dict[str, float] = content["refine"]
        self.knock_out: str | None = content["experiment"]["knock_out"]
        self.backend: str = content["experiment"]["backend"]
        self.seed: int = content["experiment"]["seed"]
        self.replayed: list[int] = [row["replayed"] for row in self._rows[bool(self.knock_out) :]]  # on Brian2

    def __repr__(self) -> str:
        return f"<ScanResult of {self.name}: {len(self):,} points, {self.subject}>"

    def __len__(self) -> int:
        return len(self._rows) - bool(self.knock_out)

    @property
    def path(self) -> Path:
        return _path(self._folder)

    @property
    def subject(self) -> str:
        return f"knocking out {self.knock_out}" if self.knock_out else f"varying {' and '.join(self.vary)}"

    @cached_property
    def points(self) -> list[Point]:
        return self._survey.points[bool(self.knock_out) :]

    @property
    def intact(self) -> Point | None:
        return self._survey.points[0] if self.knock_out else None

    def sweep(self, point: int) -> SweepResult:
        """That of `points[point]`, without reading the others."""
        return _opened(self._folder, self._rows[bool(self.knock_out) :][point]["folder"])

    @cached_property
    def following(self) -> Following:
        return Following([] if self.knock_out else [point.patterns for point in self.points], self._survey.flows)

    @cached_property
    def tracks(self) -> list[Track]:
        """`tracks[k]` is number k + 1."""
        return [] if self.knock_out else self.following.tracks()

    @cached_property
    def edges(self) -> list[Edge]:
        found = []
        for step in self._survey.flows:
            born, dying = self.following.changes(step)
            one, other = (self._rows[point]["values"][step.parameter] for point in step[1:])
            found += [Edge(*step, (one, other), born, dying)] if born or dying else []
        return found

    @cached_property
    def ranking(self) -> list[Importance]:
        """The knock-outs, from the one that changes the fate of most stimuli."""
        found = [
            Importance(number, point.knocked_out, point.label, **effects)  # type: ignore[arg-type]
            for number, (point, effects) in enumerate(zip(self.points, self._survey.effects, strict=False))
        ]
        return sorted(found, key=lambda one: (-one.changed, -one.killed, -one.any_spike))

    @cached_property
    def needs(self) -> dict[int, list[Importance]]:
        """For each regime of the intact network, by its number, the knock-outs after which no stimulus reaches it."""
        needs: dict[int, list[Importance]] = {k + 1: [] for k in range(self.intact.regimes if self.intact else 0)}
        for one in sorted(self.ranking, key=lambda one: one.point):
            for regime in one.lost:
                needs[regime].append(one)
        return needs

    def tables(self) -> dict[str, tables.Columns]:
        """By name, each as its columns."""
        return {name: make(self) for name, make in tables.of(self).items()}

    def to_pandas(self, table: str = "points") -> "pandas.DataFrame":
        """One of `tables`: points, regimes, and flows, events and edges or, for knock-outs, ranking and needs."""
        makers = tables.of(self)
        make = makers[checks.one_of("table", table, makers)]
        try:
            import pandas
        except ImportError:
            raise BackendError("pandas is not installed: pip install pandas, or use tables()") from None
        return pandas.DataFrame(make(self))

    def summary(self) -> dict[str, Any]:
        about = {name: getattr(self, name) for name in ("name", "backend", "seed", "vary", "knock_out", "refine")}
        return about | tables.as_json(self) | {"path": str(self.path)}

    @cached_property
    def _survey(self) -> _Survey:
        """In one pass, with only a point and its neighbours open."""
        # Whatever is read has a checksum of its own, so there is no need to check all the files first.
        opened = lru_cache(3)(lambda point: SweepResult(Stored(self.path / self._rows[point]["folder"], verify=False)))
        catalogue = Catalogue()
        grid = None if self.knock_out else Grid(self.vary)
        steps = grid.steps([row["values"] for row in self._rows])[::-1] if grid else []
        survey = _Survey([], {}, [])
        for number, row in enumerate(self._rows):
            sweep = opened(number)
            point = self._point(row, sweep, catalogue.of(sweep), bool(grid and not grid.holds(row["values"])))
            survey.points.append(point)
            while steps and steps[-1].after == number:
                step = steps.pop()
                survey.flows[step] = flows(opened(step.before), sweep)
            if point.knocked_out is not None:
                whole, silenced = survey.points[0].patterns, point.knocked_out
                seen = catalogue.of(opened(0), without=silenced) if isinstance(silenced, int) else whole
                survey.effects.append(effect(whole, seen, point.patterns, flows(opened(0), sweep)))  # type: ignore[arg-type]
        return survey

    def _point(self, row: dict[str, Any], sweep: SweepResult, patterns: Patterns, refined: bool) -> Point:
        part = row.get("knocked_out")
        return Point(
            label=row["label"],
            values=row.get("values"),
            knocked_out=(part[0], part[1]) if isinstance(part, list) else part,
            refined=refined,
            stimuli=len(sweep.stimuli),
            dead=sweep.dead,
            unsettled=sweep.unsettled,
            regimes=len(sweep.regimes),
            entropy_bits=sweep.entropy_bits,
            dt=sweep.dt,
            replayed=row["replayed"],
            periods=np.array([regime.period_ticks for regime in sweep.regimes], dtype=np.int64),
            domain_sizes=np.array([regime.domain_size for regime in sweep.regimes], dtype=np.int64),
            patterns=patterns,
            _scan=self._folder,
            _folder=row["folder"],
        )


class _Within(TemporaryFolder):
    """A point of a temporary scan. It keeps the scan's folder alive, and is pickled without the other points."""

    def __init__(self, scan: TemporaryFolder, folder: str) -> None:
        self._scan, self.path = scan, scan.path / folder


def _path(scan: Path | TemporaryFolder) -> Path:
    return scan if isinstance(scan, Path) else scan.path


def _opened(scan: Path | TemporaryFolder, folder: str) -> SweepResult:
    temporary = None if isinstance(scan, Path) else _Within(scan, folder)
    return SweepResult(Stored(_path(scan) / folder, temporary=temporary))
