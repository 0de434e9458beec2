"""Running a named experiment, and writing its tables and figures."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis.polychrony.assessment import PolychronyAssessment, assess_polychrony
from reverbnet.analysis.polychrony.detector import checked_support
from reverbnet.analysis.polychrony.timing import temporal_code
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.models.polychrony import Polychrony
from reverbnet.polychrony.designs import DESIGNS, Run, plan
from reverbnet.protocols.polychrony.code import RateCode
from reverbnet.protocols.polychrony.run import checked, run_polychrony
from reverbnet.protocols.storage import claim
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.protocols.storage.writer import explaining_failure

_SUMMED = ("stimuli", "selective", "responses", "missing", "ceaseless")
_AVERAGED = ("mean_size", "mean_strength", "held_out_accuracy")


@dataclass(frozen=True)
class PolychronyExperiment:
    """`runs` has a row of plain data for each of `assessments`. `timing` is the start's `temporal_code`, or None."""

    name: str
    assessments: list[PolychronyAssessment]
    runs: list[dict[str, Any]]
    timing: dict[str, Any] | None
    path: Path | None

    @property
    def parameter(self) -> str | None:
        """The key of `runs` that the experiment varies."""
        return DESIGNS[self.name].parameter

    def summary(self) -> dict[str, Any]:
        """The measures pooled over all simulations, and each run's own under `runs`."""
        whole = [self.runs[index] for index in self._whole()]
        pooled = {key: sum(run[key] for run in whole) for key in _SUMMED}
        for key in _AVERAGED if len(whole) > 1 else ():
            values, weights = [run[key] for run in whole], [run["stimuli"] for run in whole]
            pooled[key] = None if None in values else float(np.average(values, weights=weights))
        shared = whole[0] if len(whole) == 1 else {key: whole[0][key] for key in ("backend", "seed", "support")}
        return (
            {"experiment": self.name}
            | shared
            | pooled
            | {
                "warnings": self._warnings(),
                "published": DESIGNS[self.name].published,
                "timing": self.timing,
                "runs": self.runs,
                "path": None if self.path is None else str(self.path),
            }
        )

    def _whole(self) -> list[int]:
        """The runs that assess all of a simulation's stimuli. The others are parts of these, and would count twice."""
        return [index for index, one in enumerate(self.assessments) if len(one.groups) == one.result.stimuli]

    def _warnings(self) -> list[str]:
        whole = self._whole()
        return [
            f"{self.runs[index]['name']}: " * (len(whole) > 1) + warning
            for index in whole
            for warning in self.assessments[index].warnings()
        ]


def polychrony_experiment(
    name: str = "start",
    model: Polychrony | None = None,
    code: RateCode | None = None,
    *,
    values: Iterable[float] | None = None,
    repeats: int | None = None,
    support: int | None = None,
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
    and tables and figures are written beside them.
    """
    if not isinstance(model, Polychrony | None):
        raise ValidationError("model", f"expected a models.Polychrony(), got {model!r:.80}")
    start = checked(model, code, backend, seed)
    runs = plan(name, start.model, start.code, start.seed, values, repeats)
    support = checked_support(support, start.code.presentations)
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
        from reverbnet.polychrony.files import write_files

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
