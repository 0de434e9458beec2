"""What a sample of stimuli says about all of them."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.sweeps.result import SweepResult


class Share(NamedTuple):
    """A fraction of all stimuli, and its confidence interval."""

    estimate: float
    low: float
    high: float

    def __str__(self) -> str:
        interval = f" ({_percent(self.low)} to {_percent(self.high)})" if self.low < self.high else ""
        return f"{_percent(self.estimate)} %{interval}"


def _percent(fraction: float) -> str:
    """To three digits, or as many as tell it from 100."""
    digits = 3 if fraction == 1 else max(3, math.ceil(-math.log10(1 - fraction)))
    return f"{100 * fraction:.{digits + (digits > 3)}g}"


@dataclass(frozen=True)
class DomainShares:
    """`regimes[k]` is the share of regime k + 1, and `unseen` that of all regimes that the sample missed."""

    confidence: float
    regimes: tuple[Share, ...]
    dead: Share
    unsettled: Share
    unseen: Share


def domain_shares(result: SweepResult, confidence: float = 0.95) -> DomainShares:
    """Each domain's share of the stimuli. A sweep that is no sample has exact shares, and nothing unseen.

    The intervals are Clopper and Pearson's, each for one share. The unseen share is Good and Turing's estimate: the
    fraction of the sample whose regime was seen only once. Unsettled runs may all end in unseen regimes, and so raise
    the upper end of its interval.
    """
    if not 0 < checks.number("confidence", confidence) < 1:
        raise ValidationError("confidence", f"expected a number between 0 and 1, such as 0.95; got {confidence}")
    total = len(result.stimuli)
    counts = np.array([result.dead, result.unsettled, *(regime.domain_size for regime in result.regimes)])
    low = high = estimates = counts / total
    unseen = Share(0.0, 0.0, 0.0)
    if result.stimuli.sampled:
        from scipy.special import betaincinv

        tail = (1 - confidence) / 2
        distinct, places = np.unique(counts, return_inverse=True)
        low = np.where(distinct > 0, betaincinv(distinct, total - distinct + 1, tail), 0.0)[places]
        high = np.where(distinct < total, betaincinv(distinct + 1, total - distinct, 1 - tail), 1.0)[places]
        unseen = _unseen(int(np.sum(counts[2:] == 1)), int(np.sum(counts[2:] == 2)), total, tail)
        if result.unsettled:
            unseen = unseen._replace(high=min(1.0, unseen.high + float(high[1])))
    dead, unsettled, *regimes = map(Share, estimates.tolist(), low.tolist(), high.tolist())
    return DomainShares(float(confidence), tuple(regimes), dead, unsettled, unseen)


def _unseen(once: int, twice: int, total: int, tail: float) -> Share:
    # Esty's variance. The z² of a Poisson score interval keeps the upper end above 0 when nothing was seen once.
    z = NormalDist().inv_cdf(1 - tail)
    margin = z * math.sqrt(once + 2 * twice - once**2 / total)
    low = min(once - margin, once * (1 - z**2 / total))  # the variance is 0 if all were seen once
    return Share(once / total, max(0.0, low / total), min(1.0, (once + margin + z**2) / total))
