"""Every analysis of a liquid's trials, together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist
from sklearn.linear_model import RidgeClassifier

from reverbnet.analysis.liquid.entropy import (
    BinDependence,
    EntropyCurves,
    bin_dependence,
    entropy_curves,
    trial_entropies,
)
from reverbnet.analysis.liquid.information import Information, mutual_information
from reverbnet.analysis.liquid.kernel import kernel_quality
from reverbnet.analysis.liquid.scores import MAIN_READOUT, ReadoutScores, score_readouts, why_silent
from reverbnet.protocols.liquid.result import LiquidResult, liquid_result

_LEVELS = 8
_CURVE_POINTS = 50


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LiquidAssessment:
    """`curves` and `bins` are of the readout layer's response to each class's first image: the clean pattern.

    If the readout layer is silent, `silence` says so, `scores` and `entropy_accuracy` are None, and `information` is
    empty. `entropy_accuracy` is that of a ridge classifier which sees only each trial's global entropy curve.
    """

    result: LiquidResult
    silence: str | None
    scores: ReadoutScores | None
    curves: list[EntropyCurves]
    bins: BinDependence
    entropy_accuracy: float | None
    information: dict[str, Information]
    kernel: dict[str, dict[str, Any]]

    def __repr__(self) -> str:
        outcome = f"{self.scores.accuracy:.1%} recognised" if self.scores else self.silence
        return f"<LiquidAssessment of {len(self.result):,} trials: {outcome}>"

    def summary(self) -> dict[str, Any]:
        scores = self.scores
        gaps = pdist([curve.cumulative for curve in self.curves], "chebyshev")
        return self.result.summary() | {
            "silent": self.silence is not None,
            "silence": self.silence,
            "readout": MAIN_READOUT,
            "accuracy": scores and scores.accuracy,
            "shuffled_label_accuracy": scores and scores.shuffled_label_accuracy,
            "shuffled_label_chance": scores and scores.shuffled_label_chance,
            "chance": scores and scores.chance,
            "readouts": scores.table if scores else [],
            "confusion": scores and scores.confusion.tolist(),
            "entropy_nats": [curve.nats for curve in self.curves],
            "entropy_curves": {"smallest_gap_nats": float(gaps.min()), "accuracy": self.entropy_accuracy},
            "bin_dependence": self.bins.summary(),
            "information": {response: estimate._asdict() for response, estimate in self.information.items()},
            "kernel": self.kernel,
        }


def assess_liquid(result: LiquidResult) -> LiquidAssessment:
    """Score the readouts, and measure entropies, mutual information, separation and ranks."""
    images, silence = liquid_result(result).images.require_test(), why_silent(result)
    responses = [result.spiketrains(trial) for trial in images.examples]
    scores, entropy_accuracy, information = None, None, {}
    if silence is None:
        scores = score_readouts(result)
        curves = trial_entropies(result, _CURVE_POINTS)
        train, test = images.is_training, images.is_test
        classifier = RidgeClassifier().fit(curves[train], images.labels[train])
        entropy_accuracy = float(classifier.score(curves[test], images.labels[test]))
        information = _information(result, scores, entropies=curves[:, -1])
    return LiquidAssessment(
        result=result,
        silence=silence,
        scores=scores,
        curves=[entropy_curves(response) for response in responses],
        bins=bin_dependence(responses),
        entropy_accuracy=entropy_accuracy,
        information=information,
        kernel=kernel_quality(result),
    )


def _information(result: LiquidResult, scores: ReadoutScores, entropies: NDArray[np.float64]) -> dict[str, Information]:
    """Three summaries of the response. Each is a lower bound on what the whole response tells."""
    labelled = result.images.labels >= 0
    shown, seed = result.images.labels[labelled], result.seed
    levels = min(_LEVELS, shown.size)
    return {
        "recognised pattern": mutual_information(scores.shown, scores.predicted, seed=seed),
        "spike count": mutual_information(shown, result.spike_counts()[labelled], levels=levels, seed=seed),
        "global entropy": mutual_information(shown, entropies[labelled], levels=levels, seed=seed),
    }
