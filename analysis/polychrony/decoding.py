"""Naming the stimulus from spike counts, from timing, and from both. All is learnt from the training trials."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from reverbnet.analysis.polychrony.choosing import Setting
from reverbnet.analysis.polychrony.detector import detect
from reverbnet.analysis.polychrony.groups import Groups
from reverbnet.analysis.polychrony.raster import Raster

FOLDS = 5
_PENALTIES = (0.003, 0.03, 0.3, 3.0)  # scikit-learn's C
_SMOOTHINGS = (1.0, 3.0, 10.0, 30.0)  # ms
_PRIOR_SPIKES = 10.0
_MOST_CELLS = 2**24  # stimuli × neurons × bins

Reader = Callable[[Raster], np.ndarray]
"""Gives (trials, stimuli): the higher, the likelier."""


@dataclass(frozen=True)
class Decoders:
    """Three readers, and the weights with which they are added up."""

    groups: Groups
    counts: Reader
    courses: Reader
    count_weight: float
    timing_weights: np.ndarray  # of the groups and the courses
    joint_weights: np.ndarray  # of the counts, the groups and the courses

    @classmethod
    def fit(cls, training: Raster, setting: Setting, seed: int, threads: int) -> "Decoders":
        folds, stimulus = training.ranks(np.random.default_rng(seed)) % FOLDS, training.stimulus
        splits = [(training.where(folds != one), training.where(folds == one)) for one in np.unique(folds)]

        def out_of_fold(fit: Callable[[Raster], Reader]) -> np.ndarray:
            scores = np.empty((len(training), len(training.labels)))
            scores[np.argsort(folds, kind="stable")] = np.concatenate([fit(known)(fresh) for known, fresh in splits])
            return scores

        def chosen(fit: Callable[[Raster, float], Reader], values: tuple[float, ...]) -> tuple[Reader, np.ndarray]:
            scores = {value: out_of_fold(lambda known, value=value: fit(known, value)) for value in values}  # type: ignore[misc]
            value = min(values, key=lambda value: _weighed([scores[value]], stimulus)[1])
            return fit(training, value), scores[value]

        counts, by_counts = chosen(_count_reader, _PENALTIES)
        courses, by_courses = chosen(_course_reader, _SMOOTHINGS)
        by_groups = out_of_fold(lambda known: _group_reader(groups_of(known, setting, threads)))
        return cls(
            groups_of(training, setting, threads),
            counts,
            courses,
            float(_weighed([by_counts], stimulus)[0][0]),
            _weighed([by_groups, by_courses], stimulus)[0],
            _weighed([by_counts, by_groups, by_courses], stimulus)[0],
        )

    def timing(self, raster: Raster, activity: np.ndarray) -> np.ndarray:
        return np.tensordot(self.timing_weights, [self.groups.evidence(activity), self.courses(raster)], 1)

    def joint(self, raster: Raster, activity: np.ndarray) -> np.ndarray:
        parts = [self.counts(raster), self.groups.evidence(activity), self.courses(raster)]
        return np.tensordot(self.joint_weights, parts, 1)


def groups_of(raster: Raster, setting: Setting, threads: int) -> Groups:
    recording, everything = raster.recording(setting.precision), np.ones(len(raster), bool)
    reach = 0 if setting.locked else None
    return detect(recording, everything, setting.support, reach, threads, realign=not setting.locked)


def activity_of(groups: Groups, raster: Raster) -> np.ndarray:
    return groups._scorer.activity(raster.responses(groups.bin_size))


def _group_reader(groups: Groups) -> Reader:
    return lambda raster: groups.evidence(activity_of(groups, raster))


def _count_reader(known: Raster, penalty: float) -> Reader:
    """A logistic regression on the square roots of the counts, whose spread then hardly depends on the rate."""
    roots = np.sqrt(known.counts())
    mean, spread = roots.mean(axis=0), np.sqrt(roots.var(axis=0) + 0.01)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        warnings.filterwarnings("ignore", "The number of unique classes")
        regression = LogisticRegression(C=penalty, class_weight="balanced", max_iter=200)
        regression.fit((roots - mean) / spread, known.stimulus)

    def read(raster: Raster) -> np.ndarray:
        scores = regression.decision_function((np.sqrt(raster.counts()) - mean) / spread)
        return np.column_stack([-scores, scores]) / 2 if scores.ndim == 1 else scores

    return read


def _course_reader(known: Raster, smoothing: float) -> Reader:
    """The likelihood of the spikes' times, given their counts, under each stimulus's time course of each neuron.

    It sees what groups cannot, as they may occur at any time: latencies, for one.
    """
    stimuli = len(known.labels)
    step = max(smoothing / 2, known.duration * stimuli * known.neurons / _MOST_CELLS)
    bins = known.bins(step)
    cells = (known.neuron * bins + known.ticks(step)) * stimuli + known.stimulus[known.trial]
    counts = np.bincount(cells, minlength=known.neurons * bins * stimuli).reshape(known.neurons, bins, stimuli)
    smooth = gaussian_filter1d(counts.astype(np.float32), smoothing / step, axis=1)
    pooled = smooth.sum(axis=2, keepdims=True) + np.float32(_PRIOR_SPIKES / bins)
    smooth += _PRIOR_SPIKES * pooled / pooled.sum(axis=1, keepdims=True)
    likelihood = np.log(smooth / smooth.sum(axis=1, keepdims=True)).reshape(-1, stimuli)

    def read(raster: Raster) -> np.ndarray:
        cell = raster.neuron * bins + raster.ticks(step)
        return sparse.coo_array((np.ones(len(cell)), (raster.trial, cell)), (len(raster), len(likelihood))) @ likelihood

    return read


def _weighed(scores: list[np.ndarray], stimulus: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights, none negative, under which the sum of the scores makes the true stimuli likeliest; and that loss."""
    centred = np.array(scores) - np.mean(scores, axis=2, keepdims=True)
    scale = centred.std(axis=(1, 2)) + 1e-9
    parts, is_true = centred / scale[:, None, None], stimulus[:, None] == np.arange(centred.shape[2])
    share = (len(stimulus) / is_true.shape[1] / np.bincount(stimulus))[stimulus]  # every stimulus counts alike

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(np.tensordot(weights, parts, 1), axis=1)
        slope = np.einsum("ptc,tc->p", parts, (np.exp(logs) - is_true) * share[:, None])
        # The penalty keeps the weights finite where no trial is named wrongly, and gives no reward for sharing them.
        return -share @ logs[is_true] + weights.sum() ** 2 / 20, slope + weights.sum() / 10

    fitted = minimize(loss, np.zeros(len(parts)), jac=True, bounds=[(0, None)] * len(parts))
    return fitted.x / scale, float(fitted.fun)
