"""Running a named experiment, and writing its tables and figures."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from reverbnet.analysis.polychrony.assessment import PolychronyAssessment, assess_polychrony
from reverbnet.analysis.polychrony.detector import checked_support
from reverbnet.analysis.polychrony.timing import temporal_code
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.models.polychrony import PRESETS, Polychrony
from reverbnet.polychrony.designs import Run, plan
from reverbnet.polychrony.result import PolychronyExperiment
from reverbnet.protocols.polychrony.code import RateCode
from reverbnet.protocols.polychrony.run import checked, run_polychrony
from reverbnet.protocols.storage import claim
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.protocols.storage.writer import explaining_failure


def polychrony_experiment(
    name: str = "start",
    model: Polychrony | None = None,
    code: RateCode | None = None,
    *,
    values: Iterable[float] | None = None,
    repeats: int | None = None,
    support: float | None = None,
    preset: str = "default",
    backend: str = "nest",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> PolychronyExperiment:
    """Run an experiment of the paper: start, stimuli, rate, nodes, noise or permuted.

    Each but the first varies one parameter of `code` over `values`; permuted varies the number of stimuli under each
    kind of delays. All is run for `repeats` seeds from `seed` on. With `out`, the runs are stored and resumed there,
    and tables and figures are written beside them. A `preset`, such as "noise-proof", gives the `model` and the
    `support` where they are not given.
    """
    if not isinstance(model, Polychrony | None):
        raise ValidationError("model", f"expected a models.Polychrony(), got {model!r:.80}")
    named = Polychrony.preset(preset)
    start = checked(model or named, code, backend, seed)
    runs = plan(name, start.model, start.code, start.seed, values, repeats)
    support = checked_support(PRESETS[preset].support if support is None else support, start.code.presentations)
    folder = None if out is None else as_path("out", out)
    begun = set() if folder is None else _begun(folder, runs)

    results = {}
    # Those begun come first, so that a folder of other parameters is refused before anything is added to it.
    for number, run in enumerate(sorted(runs, key=lambda run: run.folder not in begun), 1):
        if progress and len(runs) > 1:
            print(f"Run {number} of {len(runs)}: {run.folder}", file=sys.stderr)
        results[run.folder] = run_polychrony(
            run.model,
            run.code,
            backend=backend,
            seed=run.seed,
            out=folder and folder / run.folder,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )

    if progress:
        print("Finding and scoring the groups", file=sys.stderr)
    assessments, rows = [], []
    for run in runs:
        for count in run.counts:
            assessments.append(assess_polychrony(results[run.folder], stimuli=count, support=support, workers=workers))
            rows.append(_row(run, assessments[-1], stored=folder is not None))

    timing = None
    if name == "start" and start.code.held_out and start.code.count > 1:
        timing = temporal_code(assessments[0].result, support=support, seed=start.seed)
    experiment = PolychronyExperiment(name, assessments, rows, timing, folder)
    if folder is not None:
        from reverbnet.polychrony.files import write_files  # Matplotlib is slow to import

        write_files(experiment, folder)
    return experiment


def _begun(folder: Path, runs: list[Run]) -> set[str]:
    """The runs that have a subfolder already. A folder that holds only other things is refused."""
    if not runs[0].folder:  # the folder is the run's own, and the store checks it
        return set()
    with explaining_failure(folder):
        names = claim.contents(folder)
    begun = names & {run.folder for run in runs}
    if names and not begun:
        raise StoreError(
            f"{folder} is not empty ({min(names)} is there) and holds no run of this experiment; choose another folder"
        )
    return begun


def _row(run: Run, assessment: PolychronyAssessment, stored: bool) -> dict[str, Any]:
    row = assessment.summary()
    del row["warnings"]
    return (
        {"name": run.folder or f"seed-{run.seed}", "delays": run.model.delays}
        | {"nodes": run.code.nodes, "rate": run.code.rate, "noise": run.code.noise}
        | row
        | {
            "selective_share": row["selective"] / row["stimuli"],
            "missing_share": row["missing"] / row["responses"],
            "ceaseless_share": row["ceaseless"] / row["responses"],
            "path": row["path"] if stored else None,
        }
    )
