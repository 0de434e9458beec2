"""The mutual information between what was shown and what came out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import xlogy

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError


class Information(NamedTuple):
    """In bits. `shuffled` is the corrected estimate with the stimuli permuted, which shows the bias that is left."""

    bits: float
    uncorrected: float
    shuffled: float
    p_value: float
    most: float  # the entropy of the stimuli


def mutual_information(
    stimuli: ArrayLike, responses: ArrayLike, *, levels: int | None = None, shuffles: int = 200, seed: int = 0
) -> Information:
    """Between discrete stimuli and responses, one or one row for each trial, with the jackknife's bias correction.

    With `levels`, numeric responses are first put into so many classes of equal size. The correction needs several
    trials for each pair of stimulus and response; with fewer, `shuffled` is not near 0.
    """
    shown, answers = np.asarray(stimuli), np.asarray(responses)
    if shown.ndim != 1 or shown.size < 2 or answers.shape[:1] != shown.shape:
        got = f"shapes {shown.shape} and {answers.shape}"
        raise ValidationError("responses", f"expected one for each of two or more stimuli, got {got}")
    if answers.dtype.kind == "f" and not np.isfinite(answers).all():
        raise ValidationError("responses", "expected finite numbers, but some are missing or infinite")
    answers = answers.reshape(shown.size, -1)
    if levels is not None:
        if answers.dtype.kind not in "iuf":
            raise ValidationError("levels", "applies only to responses that are numbers")
        edges = np.quantile(answers, np.linspace(0, 1, checks.whole("levels", levels, 2, shown.size) + 1)[1:-1], axis=0)
        answers = np.sum([answers > edge for edge in edges], axis=0)
    shown, answers = (
        np.unique(shown, return_inverse=True)[1],
        np.unique(answers, axis=0, return_inverse=True)[1].ravel(),
    )

    def estimates(order: NDArray[np.intp]) -> NDArray[np.float64]:
        return apart - _entropies(order * shown.size + answers)

    apart = _entropies(shown) + _entropies(answers)
    (uncorrected, corrected), most = estimates(shown), _entropies(shown)[0]
    rng = np.random.default_rng(checks.whole("seed", seed, least=0))
    null = np.array([estimates(rng.permutation(shown)) for _ in range(checks.whole("shuffles", shuffles))])
    return Information(
        bits=float(np.clip(corrected, 0, most)),
        uncorrected=float(uncorrected),
        shuffled=float(null[:, 1].mean()),
        p_value=float((1 + np.sum(null[:, 0] >= uncorrected - 1e-12)) / (1 + len(null))),
        most=float(most),
    )


def _entropies(symbols: NDArray[np.intp]) -> NDArray[np.float64]:
    """The entropy of the observed frequencies, and its jackknife estimate, in bits."""
    counts, n = np.unique(symbols, return_counts=True)[1], symbols.size
    terms = xlogy(counts, counts)
    observed = np.log(n) - terms.sum() / n
    without_one = np.log(n - 1) - (terms.sum() - terms + xlogy(counts - 1, counts - 1)) / (n - 1)
    return np.array([observed, n * observed - (n - 1) * (counts @ without_one) / n]) / np.log(2)
