"""What the ring and the lattice share: a scan as a step, and the atlas of a sweep."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from reverbnet.analysis.attractors.domains import period_groups
from reverbnet.analysis.attractors.sections import cross_sections
from reverbnet.attractors.atlas import write_atlas
from reverbnet.attractors.findings import Findings
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.scans.grid import Grid, Value, spelled
from reverbnet.protocols.scans.result import ScanResult
from reverbnet.protocols.scans.run import scan
from reverbnet.protocols.stability.result import StabilityResult
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.reproduction.steps import Facts, Settings, Step

# Lines times stimuli that two cores follow in a second, roughly.
_COMPILED_PACE, _SIMULATED_PACE = 5e8, 3e5
_REPLAY_SECONDS = 0.25


def scan_step(
    system: str,
    name: str,
    model: Reverberating,
    arguments: str,
    vary: Mapping[str, Sequence[Value]],
    settings: Settings,
    *,
    part: Callable[..., str],
    study: Callable[[str, SweepResult, Path], Facts],
) -> Step:
    """`arguments` name the model on the command line, and `part` names a point by its values.

    `study` adds facts to those of a point, and may draw into the step's folder.
    """
    backend = settings.sweeper
    points: list[dict[str, Any]] = Grid(vary).points()

    def run(folder: Path) -> Facts:
        result = scanned(model, vary, settings, folder)
        parts = {}
        for number, values in enumerate(points):
            sweep = result.sweep(number)
            groups = [group._asdict() for group in period_groups(sweep)]
            facts = sweep.summary() | {"period_groups": groups, "replayed": result.replayed[number]}
            parts[part(**values)] = facts | study(part(**values), sweep, folder)
        return {"parts": parts}

    work = sum(stimulus_count(replace(model, **values)) for values in points) * len(model.connections())
    varied = " ".join(f"--vary {name}={','.join(map(spelled, values))}" for name, values in vary.items())
    return Step(
        name=name,
        backend=backend,
        folder=settings.folder(system, name, model.parameters(), vary, backend),
        run=run,
        seconds=len(points) * _REPLAY_SECONDS + work / (_COMPILED_PACE if backend == "compiled" else _SIMULATED_PACE),
        commands=(f"reverbnet scan {arguments} {varied} --verify-all --backend {backend} --seed {settings.seed}",),
        parts=tuple(part(**values) for values in points),
    )


def scanned(model: Reverberating, vary: Mapping[str, Sequence[Value]], settings: Settings, folder: Path) -> ScanResult:
    return scan(model, vary, verify="all", **settings.running(settings.sweeper, folder))


def stimulus_count(model: Reverberating) -> int:
    return (model.stimulus_window or 1) ** (model.size - 1)


def draw_atlas(result: SweepResult, folder: Path, stability: StabilityResult | None = None) -> None:
    write_atlas(Findings(result, stability), cross_sections(result), folder / "atlas.html")


def counted(periods: Iterable[float]) -> dict[str, int]:
    """How many regimes have each period."""
    return {str(period): count for period, count in sorted(Counter(periods).items())}


def evenly_firing(facts: Facts) -> int:
    """The regimes in which all neurons fire equally often."""
    return sum(group["regimes"] for group in facts["period_groups"] if group["fewest"] == group["most"])
