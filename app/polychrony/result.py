"""The outcome of a named experiment."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis.polychrony.assessment import PolychronyAssessment
from reverbnet.polychrony.designs import DESIGNS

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
