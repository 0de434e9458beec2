"""The scan: one sweep for each value of a parameter, or for each knock-out."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from reverbnet.models.errors import ValidationError
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.running.chunks import check_resources
from reverbnet.protocols.scans import index, refining, subjects
from reverbnet.protocols.scans.grid import Grid, Values, label
from reverbnet.protocols.scans.jobs import Job, worth_unrolling
from reverbnet.protocols.scans.patterns import Catalogue
from reverbnet.protocols.scans.result import ScanResult
from reverbnet.protocols.scans.working import Sweeper
from reverbnet.protocols.storage import claim, manifest
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.protocols.storage.reader import Stored
from reverbnet.protocols.storage.temporary import TemporaryFolder
from reverbnet.protocols.storage.writer import explaining_failure
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.runner import DEFAULT_LIMIT
from reverbnet.protocols.sweeps.sweep import planned

Points = list[tuple[dict[str, Any], Job]]  # each with what the index says of it


def scan(
    network: Reverberating | Callable[..., Any],
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    knock_out: str | None = None,
    refine: float | Mapping[str, float] | None = None,
    window: int | None = None,
    sample: int | None = None,
    stimuli: ArrayLike | None = None,
    dt: float | None = None,
    limit: int = DEFAULT_LIMIT,
    verify: bool | str = True,
    backend: str = "compiled",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> ScanResult:
    """Sweep a network at each value of one or two parameters, or with each of its "neurons" or "lines" knocked out.

    `network` is what `sweep` takes, or any function from the values to that. `vary` gives each parameter's values: one
    of the function, the model or its cell, `threshold[3]` for one neuron's, `weight[0,1]` or `delay[0,1]` for one
    line's, `weight_scale` or `delay_scale`. `refine` bisects to this precision wherever the set of regimes changes.
    `verify` replays the point with the most regimes on Brian2, or with "all" every point. The rest is as in `sweep`.
    Points that `out` holds already are not swept again.

    >>> from reverbnet.models import Ring
    >>> [point.regimes for point in scan(Ring(net=4), {"tau": [0.4, 1.0, 10.0]}, verify=False).points]
    [0, 1, 18]
    """
    check_resources(workers, scheduler)
    if (vary is None) == (knock_out is None):
        raise ValidationError("scan", "expected either parameters to vary, or neurons or lines to knock out")
    if verify not in (True, False, "all"):
        raise ValidationError("verify", f'expected True, False or "all", got {verify!r}')
    verify = backend == "compiled" and verify
    options = {"window": window, "sample": sample, "stimuli": stimuli, "dt": dt}
    options |= {"limit": limit, "backend": backend, "seed": seed}
    if knock_out is None:
        grid = Grid(vary)
        precisions, varied = refining.precisions(grid, refine), subjects.Varied(network, grid.axes, options)
        points = [_point(varied, values) for values in grid.points()]
        name, axes = varied.name, grid.axes
    elif refine is not None:
        raise ValidationError("refine", "it needs a parameter to vary, and knock-outs have none")
    else:
        (name, points), precisions, axes = _knock_outs(network, knock_out, options), {}, {}

    first = points[0][1].plan()
    experiment = {"vary": list(axes), "knock_out": knock_out, "model": unvaried(network, axes), "sample": sample}
    experiment |= {"backend": backend, "limit": first.limit, "seed": first.seed}
    content = {"name": name, "experiment": experiment, "vary": axes, "refine": precisions}
    folder = TemporaryFolder() if out is None else as_path("out", out)
    path = folder if isinstance(folder, Path) else folder.path
    sweeper = Sweeper(
        path=path,
        backend=backend,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        unrolled=worth_unrolling([job for _, job in points]),
    )
    asked: index.Index = content | {"finished": False, "points": _rows(points, {})}
    with explaining_failure(path):
        index.earlier(path, asked)  # before locking, so that a refusal leaves the folder untouched
    with explaining_failure(path), claim.claimed(path):
        # An earlier range stays readable until this one is finished.
        if (begun := index.earlier(path, asked)) is None:
            index.write(path, begun := asked)
        sweeper.run([job for _, job in points], f"Scanning {name}", _afterwards(bool(precisions), verify))
        if precisions:
            points = _refined(points, grid, precisions, varied, sweeper)
        replayed = {row["folder"]: row["replayed"] for row in begun["points"]}
        replayed |= sweeper.replay([job for job in _to_replay(points, verify, path) if not replayed.get(job.folder)])
        index.write(path, content | {"finished": True, "points": _rows(points, replayed)})
    return ScanResult(folder)


def unvaried(network: Any, names: Iterable[str]) -> dict[str, Any] | None:
    """The parameters of a model that stay the same throughout. A function has none that we could know."""
    if not isinstance(network, Reverberating):
        return None
    return manifest.plain({name: value for name, value in network.parameters().items() if name not in names})


def _afterwards(refines: bool, verify: bool | str) -> str:
    """What the estimate leaves out."""
    replays = "about a second for each point's replay" if verify == "all" else "a few seconds to replay on Brian2"
    return ", then the refining" * refines + f", then {replays}" * bool(verify)


def _point(varied: subjects.Varied, values: Values) -> tuple[dict[str, Any], Job]:
    return {"values": values}, Job.checked(label(values), partial(varied, values))


def _knock_outs(network: Any, kind: str, options: dict[str, Any]) -> tuple[str, Points]:
    """The intact network comes first."""
    intact = planned(network, **options)
    points = [
        ({"knocked_out": part}, Job.checked(called, partial(subjects.knocked_out, intact, part, called)))
        for part, called in subjects.knock_outs(intact, kind).items()
    ]
    return intact.name, [({"knocked_out": None}, Job.checked("the intact network", lambda: intact)), *points]


def _rows(points: Points, replayed: dict[str, int]) -> list[dict[str, Any]]:
    return [
        row | {"label": job.label, "folder": job.folder, "replayed": replayed.get(job.folder, 0)} for row, job in points
    ]


def _refined(
    points: Points, grid: Grid, precisions: dict[str, float], varied: subjects.Varied, sweeper: Sweeper
) -> Points:
    """In rounds, each of which halves every gap that is still too wide."""
    catalogue, sets, final = Catalogue(), {}, set()

    def regimes(job: Job) -> str:
        if job.folder not in sets:
            orders = catalogue.of(SweepResult(Stored(sweeper.path / job.folder, verify=False))).order
            sets[job.folder] = manifest.fingerprint(sorted(orders.tolist()))
        return sets[job.folder]

    while True:
        added, values = [], [row["values"] for row, _ in points]
        for name, *ends in grid.steps(values):
            gap = one, other = tuple(points[end][1] for end in ends)
            if name in precisions and gap not in final and regimes(one) != regimes(other):
                middle = refining.halfway(varied, name, precisions[name], *(values[end] for end in ends))
                added += [_point(varied, middle)] if middle else []
            final.add(gap)
        if not added:
            return points
        sweeper.run([job for _, job in added], "Refining")
        points = sorted(points + added, key=lambda point: grid.rank(point[0]["values"]))


def _to_replay(points: Points, verify: bool | str, path: Path) -> list[Job]:
    """One replay takes as long as hundreds of small sweeps, and all points run the same code."""
    jobs = [job for _, job in points]
    if not verify or verify == "all":
        return jobs if verify else []
    intact = jobs[: "knocked_out" in points[0][0]]
    counts = {job: len(Stored(path / job.folder, verify=False).array("period")) for job in jobs[len(intact) :]}
    return [*intact, max(counts, key=counts.__getitem__)]
