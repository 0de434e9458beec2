"""What a knock-out changes: the fates of the stimuli, and which regimes are left."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.scans.flows import Flows
from reverbnet.protocols.scans.patterns import Patterns


@dataclass(frozen=True)
class Importance:
    """The effect of one knock-out, in shares of all stimuli. A silenced neuron's own spikes are overlooked.

    `changed` end otherwise than in the intact network, and `killed` are those of them that now die. `retimed` keep
    their order of firing at another pace, which is no change of fate. `any_spike` end in other spikes of any kind, the
    silenced neuron's included. `lost` are the intact network's regimes that no stimulus reaches any more.
    """

    point: int
    knocked_out: int | tuple[int, int]
    label: str
    changed: float
    killed: float
    retimed: float
    any_spike: float
    lost: tuple[int, ...]


def effect(whole: Patterns, intact: Patterns, knocked: Patterns, rows: Flows) -> dict[str, Any]:
    """`whole` and `intact` are the intact network's patterns, with a silenced neuron's spikes and without."""
    before, after, stimuli = rows.T
    cycling = (before > DEAD) & (after > DEAD)
    source, end = before[cycling] - 1, after[cycling] - 1
    # A regime with the very same spikes on the other side is not another one at a new pace.
    gone, new = ~np.isin(intact.spikes, knocked.spikes), ~np.isin(knocked.spikes, intact.spikes)

    def among(pairs: NDArray[np.bool_]) -> int:
        return int(stimuli[cycling][pairs].sum())

    total, idle = int(stimuli.sum()), int(stimuli[(before == after) & np.isin(before, (DEAD, UNSETTLED))].sum())
    same = among(intact.spikes[source] == knocked.spikes[end])
    retimed = among((intact.order[source] == knocked.order[end]) & gone[source] & new[end])
    return {
        "changed": (total - idle - same - retimed) / total,
        "killed": int(stimuli[(before != DEAD) & (after == DEAD)].sum()) / total,
        "retimed": retimed / total,
        "any_spike": (total - idle - among(whole.spikes[source] == knocked.spikes[end])) / total,
        "lost": tuple((np.flatnonzero(gone & ~np.isin(intact.order, knocked.order[new])) + 1).tolist()),
    }
