"""What the ring and the lattice share: a sweep as a step, and its atlas."""

from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

from reverbnet.analysis.attractors.domains import period_groups
from reverbnet.analysis.attractors.sections import cross_sections
from reverbnet.attractors.atlas import write_atlas
from reverbnet.attractors.findings import Findings
from reverbnet.models.reverberating import Reverberating
from reverbnet.protocols.stability.result import StabilityResult
from reverbnet.protocols.sweeps.result import SweepResult
from reverbnet.protocols.sweeps.sweep import sweep
from reverbnet.reproduction.steps import Facts, Settings, Step

# Lines times stimuli that two cores follow in a second, roughly.
_COMPILED_PACE, _SIMULATED_PACE = 5e8, 3e5
_REPLAY_SECONDS = 0.25


def sweep_step(
    system: str,
    name: str,
    model: Reverberating,
    arguments: str,
    settings: Settings,
    study: Callable[[SweepResult], Facts] | None = None,
) -> Step:
    """`arguments` name the model on the command line, and `study` adds facts and figures."""
    backend = settings.sweeper

    def run(folder: Path) -> Facts:
        result = sweep(model, **settings.running(backend, folder))
        groups = [group._asdict() for group in period_groups(result)]
        return result.summary() | {"period_groups": groups} | (study(result) if study else {})

    work = stimulus_count(model) * len(model.connections())
    return Step(
        name=name,
        backend=backend,
        folder=settings.folder(system, name, model.parameters(), backend),
        run=run,
        seconds=_REPLAY_SECONDS + work / (_COMPILED_PACE if backend == "compiled" else _SIMULATED_PACE),
        commands=(f"reverbnet sweep {arguments} --backend {backend} --seed {settings.seed}",),
    )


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
