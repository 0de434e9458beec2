"""How well a stored run converts its stimuli."""

from dataclasses import dataclass
from typing import Any

from reverbnet.analysis.polychrony.detector import checked_support, detect
from reverbnet.analysis.polychrony.groups import Groups, accuracy
from reverbnet.analysis.polychrony.recording import Recording, check_result
from reverbnet.models import checks
from reverbnet.protocols.polychrony.result import PolychronyResult


@dataclass(frozen=True)
class PolychronyAssessment:
    """The groups of a run, and the share of its held-out presentations that they name rightly (None if it has none)."""

    result: PolychronyResult
    groups: Groups
    support: int
    held_out_accuracy: float | None

    def summary(self) -> dict[str, Any]:
        """The groups' measures and the run's facts. Counts cover the assessed stimuli; rates cover the whole run."""
        shown = self.result.stimulus < len(self.groups)
        return (
            self.groups.summary()
            | {"held_out_accuracy": self.held_out_accuracy, "support": self.support}
            | self.result.summary()
            | {
                "stimuli": len(self.groups),
                "responses": int(shown.sum()),
                "missing": int(self.result.missing[shown].sum()),
                "ceaseless": int(self.result.ceaseless[shown].sum()),
                "warnings": self.warnings(),
            }
        )

    def warnings(self) -> list[str]:
        """What went wrong with the run's responses, or else with its groups, in words."""
        empty = sum(not group.size for group in self.groups)
        if (of_the_run := self.result.warnings()) or not empty:
            return of_the_run
        return [
            f"{empty:,} of {len(self.groups):,} stimuli have an empty group, as no spike recurs in {self.support:,} "
            "presentations: strengthen the stimulus or lower the support"
        ]


def assess_polychrony(
    result: PolychronyResult, *, stimuli: int | None = None, support: float | None = None, workers: int | None = None
) -> PolychronyAssessment:
    """Find and score the groups of the first `stimuli` (all by default), and classify their held-out presentations.

    The classifier is `GroupClassifier`'s. The responses are streamed from the store, so memory stays small.
    """
    check_result(result)
    count = result.stimuli if stimuli is None else checks.whole("stimuli", stimuli, most=result.stimuli)
    needed = checked_support(support, result.presentations)
    recording, shown = Recording.of(result), result.stimulus < count
    groups = detect(recording, shown & ~result.held_out, needed, workers=workers)
    fresh = shown & result.held_out
    return PolychronyAssessment(
        result, groups, needed, accuracy(groups, recording, fresh, workers) if fresh.any() else None
    )
