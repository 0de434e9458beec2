"""Every analysis of one sweep, each worked out once and only when it is wanted."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.analysis.attractors import domains
from reverbnet.analysis.attractors.pieces import Pieces, domain_pieces, obstacle
from reverbnet.analysis.attractors.shares import DomainShares, domain_shares
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.protocols.stability.result import KIND, StabilityResult
from reverbnet.protocols.storage.loading import load
from reverbnet.protocols.sweeps.classes import symmetry_classes
from reverbnet.protocols.sweeps.result import SweepResult


class Findings:
    """Without a `stability` result, the fullest one that is stored in the sweep's folder is taken."""

    def __init__(self, sweep: SweepResult, stability: StabilityResult | None = None) -> None:
        if stability is not None and not stability.belongs_to(sweep):
            raise ValidationError("stability", f"{stability.path} tests another sweep than {sweep.path}")
        self.sweep = sweep
        self.stability = stability or _stability_beside(sweep)

    @cached_property
    def shares(self) -> DomainShares:
        return domain_shares(self.sweep)

    @cached_property
    def relaxation(self) -> domains.Relaxation:
        return domains.relaxation_times(self.sweep)

    @cached_property
    def spikes(self) -> NDArray[np.int64]:
        return domains.spikes_per_period(self.sweep)

    @cached_property
    def pieces(self) -> Pieces | None:
        return None if obstacle(self.sweep) else domain_pieces(self.sweep)

    @cached_property
    def classes(self) -> list[tuple[int, ...]]:
        return symmetry_classes(self.sweep)

    @cached_property
    def class_of(self) -> dict[int, tuple[int, ...]]:
        return {number: members for members in self.classes for number in members}

    def summary(self) -> dict[str, Any]:
        """What these add to the sweep's own summary. Lists are in regime order."""
        return {
            "spikes_per_period": self.spikes.max(axis=1).tolist(),
            "relaxation_ms": np.column_stack([self.relaxation.shortest, self.relaxation.longest]).tolist(),
            "pieces": self.pieces and self.pieces.counts[1:].tolist(),
            "symmetry_classes": self.classes,
            **({"firing": [list(regime.firing) for regime in self.sweep.regimes]} if self.sweep.circuit.names else {}),
        }


def _stability_beside(sweep: SweepResult) -> StabilityResult | None:
    found = []
    for folder in sorted(sweep.path.glob(f"{KIND}*")):
        with suppress(StoreError):  # such as one that is still running
            found.append(load(folder, kind=KIND))
    return max((one for one in found if one.belongs_to(sweep)), key=lambda one: len(one.perturbations), default=None)
