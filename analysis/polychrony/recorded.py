"""Groups in a user's recording: chosen and found on some trials, and put to the test on the others."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import log_softmax

from reverbnet.analysis.polychrony import choosing, surrogates
from reverbnet.analysis.polychrony.decoding import Decoders, activity_of, groups_of
from reverbnet.analysis.polychrony.findings import GroupAssessment, Naming
from reverbnet.analysis.polychrony.raster import Raster, windowed
from reverbnet.analysis.polychrony.recording import labelled, thread_count
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import Spikes, listed_trials, milliseconds, read_trials
from reverbnet.protocols.polychrony.result import PolychronyResult

LEAST_TRIALS = 5
MOST_STIMULI = 200
SURROGATES = 9
_SHIFT = 3  # precisions
_LEAST_SHIFT = 20.0  # ms
_MOST_SHIFTED = 30_000  # trains, or those of three trials of each stimulus: Elephant moves them one by one

_Copies = list[tuple[Raster, np.ndarray]]  # trials and the groups' activities: the real ones, then each surrogate


def assess_groups(
    trials: Any,
    labels: Any = None,
    *,
    precision: Any = None,
    support: float | None = None,
    window: Any = None,
    held_out: float = 0.3,
    seed: int = 0,
    workers: int | None = None,
) -> GroupAssessment:
    """Find a group for each stimulus, test it against surrogates, and ask whether timing adds to the spike counts.

    `trials` and `labels` are as for `find_groups`. A random share of each stimulus's trials is `held_out`. The others
    alone choose the `precision` (the width of a bin: ms, a quantity, or a list to choose from) and the `support` (the
    share of trials in which a member must recur), unless these are given. `window` is the (start, stop) in ms to keep
    of each trial.

        assessment = assess_groups(block)
        assessment.verdict, assessment.table(), assessment.groups[0].times
    """
    seed, threads = checks.whole("seed", seed, least=0), thread_count(workers)
    supports = choosing.SUPPORTS if support is None else [_share("support", support)]
    held_out, asked = _share("held_out", held_out), _precisions(precision)
    spikes, names, stimulus = _read(trials, labels, window)
    raster, generator = Raster.of(spikes, names, stimulus), np.random.default_rng(seed)
    if not len(raster.time) or not raster.duration:
        raise ValidationError(
            "trials" if window is None else "window", "expected spikes over some time, and found none"
        )

    shown = np.bincount(stimulus)
    fresh = raster.ranks(generator) < np.clip(np.rint(shown * held_out), 1, shown - choosing.FOLDS)[stimulus]
    training, test = raster.where(~fresh), raster.where(fresh)
    precisions = choosing.precisions_for(training, asked)
    tried = choosing.tried_settings(training, precisions, supports, seed, threads)
    setting = choosing.best(tried, len(training))
    decoders = Decoders.fit(training, setting, seed, threads) if len(names) > 1 else None
    groups = decoders.groups if decoders else groups_of(training, setting, threads)

    tested = test.where(test.ranks(generator) < max(3, _MOST_SHIFTED // (raster.neurons * len(names))))
    shift = min(max(_SHIFT * setting.precision, _LEAST_SHIFT), raster.duration / 2)
    made = [surrogates.shifted(tested, shift, SURROGATES, seed)]
    if decoders:
        made.append(surrogates.exchanged(tested, training, setting.precision, SURROGATES, seed))
    nulls = [[(one, activity_of(groups, one)) for one in (tested, *copies)] for copies in made]
    own = _own_activities(nulls[0])
    tests = [own, *map(_contrasts, nulls[1:])]
    p_values = np.max([[surrogates.p_value(scores, generator) for scores in one] for one in tests], axis=0)

    activity = activity_of(groups, test)
    return GroupAssessment(
        groups=groups,
        setting=setting,
        tried=tried,
        trials=spikes,
        stimulus=stimulus,
        held_out=fresh,
        activity=activity,
        surrogate_activity=np.array([scores[1:].mean() for scores in own]),
        p_values=surrogates.holm(p_values),
        shift=shift,
        surrogates=SURROGATES,
        naming=_naming(decoders, test, activity, nulls, generator) if decoders else None,
        seed=seed,
        warnings=_warnings(spikes, precisions[0] if asked is None else 0),
    )


def _read(trials: Any, labels: Any, window: Any) -> tuple[list[Spikes], np.ndarray, np.ndarray]:
    if isinstance(trials, PolychronyResult):
        checks.whole("stimuli", trials.stimuli, most=MOST_STIMULI)
        trials, labels = _of_a_run(trials), trials.stimulus if labels is None else labels
    if not (trials := listed_trials(trials)):
        raise ValidationError("trials", "expected at least one trial, got none")
    names, stimulus = labelled(trials, labels)
    checks.whole("stimuli", len(names), most=MOST_STIMULI)
    shown = np.bincount(stimulus)
    if shown.min() < LEAST_TRIALS:
        which = f" of {names.tolist()[shown.argmin()]!r}" if len(names) > 1 else ""
        raise ValidationError("trials", f"expected at least {LEAST_TRIALS} of each stimulus, got {shown.min()}{which}")
    spikes = read_trials(trials)
    return spikes if window is None else windowed(spikes, window), names, stimulus


def _of_a_run(result: PolychronyResult) -> list[Spikes]:
    responses, stop = result.responses(np.ones(len(result), bool)), result.parameters["code"]["window"]
    neurons, ticks = (np.split(values, responses.starts[1:-1]) for values in (responses.neuron, responses.tick))
    return [
        Spikes.of(one, tick * result.dt, result.size(), 0.0, stop) for one, tick in zip(neurons, ticks, strict=True)
    ]


def _share(name: str, value: Any) -> float:
    if not 0 < checks.number(name, value) < 1:
        raise ValidationError(name, f"expected a share of the trials, above 0 and below 1; got {value}")
    return float(value)


def _precisions(precision: Any) -> list[float] | None:
    if precision is None:
        return None
    several = isinstance(precision, Iterable) and getattr(precision, "ndim", None) != 0
    listed = list(precision) if several else [precision]
    return sorted({checks.positive("precision", milliseconds("precision", size)) for size in listed or [precision]})


def _own_activities(copies: _Copies) -> list[np.ndarray]:
    """For each group, (copies, trials of its stimulus)."""
    stimulus, activity = copies[0][0].stimulus, np.array([activity for _, activity in copies])
    return [activity[:, stimulus == group, group] for group in range(activity.shape[2])]


def _contrasts(copies: _Copies) -> list[np.ndarray]:
    """For each group, (copies, trials) that add up to its mean activity in its own trials less that in the others.

    Exchanged spikes are less regular than real ones, which lowers the activity in both.
    """
    stimulus, activity = copies[0][0].stimulus, np.array([activity for _, activity in copies])
    is_own = stimulus[:, None] == np.arange(activity.shape[2])
    weights = np.where(is_own, 1 / is_own.sum(axis=0), -1 / (~is_own).sum(axis=0))
    return list(np.moveaxis(activity * weights, 2, 0))


def _naming(
    decoders: Decoders, test: Raster, activity: np.ndarray, nulls: list[_Copies], generator: np.random.Generator
) -> Naming:
    by_counts, by_both = decoders.counts(test), decoders.joint(test, activity)
    timing_p = max(
        surrogates.p_value(np.array([_lead(decoders.timing(*copy), copy[0].stimulus) for copy in copies]), generator)
        for copies in nulls
    )
    logs = [log_softmax(scores, axis=1) for scores in (by_both, decoders.count_weight * by_counts)]
    return Naming(
        held_out_accuracy=_accuracy(decoders.groups.evidence(activity), test.stimulus),
        count_accuracy=_accuracy(by_counts, test.stimulus),
        combined_accuracy=_accuracy(by_both, test.stimulus),
        chance=1 / len(test.labels),
        timing_p=timing_p,
        gain_p=surrogates.p_value(np.array(logs)[:, np.arange(len(test)), test.stimulus], generator),
    )


def _lead(scores: np.ndarray, stimulus: np.ndarray) -> np.ndarray:
    """How far each trial's true stimulus is ahead of the mean."""
    return scores[np.arange(len(scores)), stimulus] - scores.mean(axis=1)


def _accuracy(scores: np.ndarray, stimulus: np.ndarray) -> float:
    """Every stimulus counts alike, and a tie as a guess."""
    winners = np.isclose(scores, scores.max(axis=1, keepdims=True), rtol=0, atol=1e-9)
    right = winners[np.arange(len(scores)), stimulus] / winners.sum(axis=1)
    return float(np.mean(np.bincount(stimulus, right) / np.bincount(stimulus)))


def _warnings(trials: list[Spikes], finest: float) -> list[str]:
    found = []
    if finest > choosing.PRECISIONS[0]:
        found.append(f"no precision finer than {finest:g} ms was tried, as the trials are long; choose a window")
    # Plain arrays end with their last spike, and have no length of their own.
    lengths = [trial.duration for trial in trials if trial.stop > trial.times.max(initial=trial.start)]
    if lengths and min(lengths) < 0.9 * max(lengths):
        found.append(
            f"the trials last from {min(lengths):g} to {max(lengths):g} ms, which may give the stimulus away; "
            "choose a window that all of them cover"
        )
    return found
