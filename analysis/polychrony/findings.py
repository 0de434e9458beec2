"""What was found in a recording, in numbers and in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis.polychrony.choosing import Setting, Tried
from reverbnet.analysis.polychrony.groups import Groups
from reverbnet.models.trains import Spikes

GROUP_LEVEL = 0.05
TIMING_LEVEL = 0.01
GAIN_LEVEL = 0.05


@dataclass(frozen=True, kw_only=True)
class Naming:
    """How well the held-out trials are named, as the mean over the stimuli of the share named rightly.

    `timing_p` tests whether timing tells the stimuli apart; `gain_p`, whether it makes the true one likelier than the
    counts alone do.
    """

    held_out_accuracy: float
    count_accuracy: float
    combined_accuracy: float
    chance: float
    timing_p: float
    gain_p: float

    @property
    def timing_tells(self) -> bool:
        return self.timing_p <= TIMING_LEVEL

    @property
    def timing_adds(self) -> bool:
        return self.timing_tells and self.gain_p <= GAIN_LEVEL and self.combined_accuracy > self.count_accuracy


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupAssessment:
    """The `groups` of the training trials, and how they fare in those that are `held_out`.

    `activity` is (held-out trials, groups). `surrogate_activity` and `p_values` have an entry for each group: its mean
    activity in the shifted surrogates of its own trials, and its p-value, corrected for the number of groups.
    `naming` is None if there is only one stimulus.
    """

    groups: Groups
    setting: Setting
    tried: list[Tried]
    trials: Sequence[Spikes]
    stimulus: np.ndarray
    held_out: np.ndarray
    activity: np.ndarray
    surrogate_activity: np.ndarray
    p_values: np.ndarray
    shift: float
    surrogates: int
    naming: Naming | None
    seed: int
    warnings: list[str] = field(default_factory=list)
    path: Path | None = None

    def __repr__(self) -> str:
        return f"<GroupAssessment: {self.verdict}>"

    @property
    def significant(self) -> int:
        return int((self.p_values <= GROUP_LEVEL).sum())

    @property
    def timing_adds(self) -> bool | None:
        return self.naming.timing_adds if self.naming else None

    @property
    def verdict(self) -> str:
        """Whether spike timing adds anything, in a sentence."""
        naming, precision, trials = self.naming, self.setting.precision, int(self.held_out.sum())
        if naming is None:
            found = f"a group recurs at a precision of {precision:g} ms" if self.significant else "no group recurs"
            return f"With one stimulus there is nothing for spike timing to tell apart; {found} beyond chance."
        alone = f"counts alone name {naming.count_accuracy:.0%} of {trials:,} held-out trials"
        both = f"counts with timing {naming.combined_accuracy:.0%}"
        if naming.timing_adds:
            but = "" if self.significant else ", though no group is significant"
            return f"Yes, spike timing adds to the counts: {alone}, and {both}{but}."
        if naming.timing_tells and naming.combined_accuracy > naming.count_accuracy:
            return f"Spike timing tells the stimuli apart, but its gain is too uncertain to claim: {alone}, and {both}."
        if naming.timing_tells:
            return f"Spike timing tells the stimuli apart, but adds no accuracy: {alone}, and {both}."
        groups = f"the groups {naming.held_out_accuracy:.0%}"
        return f"No, spike timing adds nothing that these trials show: {alone}, and {groups}."

    def table(self) -> dict[str, list[Any]]:
        """Columns with one row for each group, ready for `pandas.DataFrame`."""
        is_own = self.stimulus[self.held_out, None] == np.arange(len(self.groups))
        others = self.activity.mean(axis=0, where=~is_own).tolist() if self.naming else [None]
        return {
            "label": self.groups.labels.tolist(),
            "size": [group.size for group in self.groups],
            "neurons": [len(np.unique(group.neurons)) for group in self.groups],
            "activity": self.activity.mean(axis=0, where=is_own).tolist(),
            "surrogate_activity": self.surrogate_activity.tolist(),
            "other_activity": others,
            "p_value": self.p_values.tolist(),
            "significant": (self.p_values <= GROUP_LEVEL).tolist(),
        }

    def summary(self) -> dict[str, Any]:
        table = self.table()
        return {
            "verdict": self.verdict,
            "timing_adds": self.timing_adds,
            **{name: getattr(self.naming, name, None) for name in Naming.__dataclass_fields__},
            "stimuli": len(self.groups),
            "significant": self.significant,
            "mean_size": float(np.mean(table["size"])),
            "precision_ms": self.setting.precision,
            "support": self.setting.support,
            "locked": self.setting.locked,
            "neurons": self.groups.neurons,
            "trials": len(self.held_out),
            "held_out": int(self.held_out.sum()),
            "surrogates": {"method": "trial_shifting", "shift_ms": self.shift, "count": self.surrogates},
            "groups": [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)],
            "seed": self.seed,
            "warnings": self.warnings,
            "path": None if self.path is None else str(self.path),
        }
