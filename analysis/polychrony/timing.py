"""Is the code temporal? Groups against dithered spikes, and against a classifier that sees only counts."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from reverbnet.analysis.polychrony import binning
from reverbnet.analysis.polychrony.detector import detect
from reverbnet.analysis.polychrony.groups import accuracy
from reverbnet.analysis.polychrony.recording import Recording
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import milliseconds
from reverbnet.protocols.polychrony.result import BLOCK, PolychronyResult, Responses

HELD_OUT_SHARE = 0.2
MOST_DITHER_BINS = 10_000


def temporal_code(
    trials: Any,
    labels: Any = None,
    *,
    dithers: Iterable[Any] = (1.0, 2.0, 5.0, 10.0),
    stimuli: int | None = None,
    support: float | None = None,
    bin_size: Any = None,
    seed: int = 0,
) -> dict[str, Any]:
    """Test whether groups rest on spike timing, and whether the stimulus can be told without it.

    Elephant moves each spike at random by up to each of the `dithers` (ms), which keeps every neuron's count.
    The answer's `dithered` has a row for no dither and for each: `accuracy` is that of the true groups on the
    dithered held-out trials; `selective`, `mean_size`, `mean_strength` and `refitted_accuracy` belong to groups found
    anew among the dithered trials. `count_accuracy` is that of a nearest-centroid classifier on spike counts.

    The arguments are those of `find_groups`. The first `stimuli` are used: by default ten of a stored run, and all
    of other trials, of which the last fifth of each stimulus is held out.
    """
    if not isinstance(dithers, Iterable) or getattr(dithers, "ndim", 1) == 0:
        dithers = [dithers]
    widths = [checks.positive("dithers", milliseconds("dithers", width)) for width in dithers]
    seed = checks.whole("seed", seed, least=0)
    recording, fresh = _split(trials, Recording.of(trials, labels, bin_size), stimuli)
    if max(widths, default=0) > (most := MOST_DITHER_BINS * recording.dt):
        raise ValidationError("dithers", f"expected at most {most:g} ms, got {max(widths):g} ms")
    responses = recording.read(np.ones(len(fresh), bool))
    groups, rows = detect(recording, ~fresh, support), []
    for width in [0.0, *widths]:
        surrogate, refitted = recording, groups
        if width:
            surrogate = replace(
                recording, read=dithered(responses, recording.neurons, width / recording.dt, seed).where
            )
            refitted = detect(surrogate, ~fresh, support)
        summary = refitted.summary()
        rows.append(
            {"dither": width, "accuracy": accuracy(groups, surrogate, fresh)}
            | {name: summary[name] for name in ("selective", "mean_size", "mean_strength")}
            | {"refitted_accuracy": accuracy(refitted, surrogate, fresh)}
        )
    return {
        "stimuli": len(groups),
        "chance": float(np.bincount(responses.stimulus[fresh]).max() / fresh.sum()),
        "count_accuracy": _count_accuracy(responses, recording.neurons, fresh),
        "dithered": rows,
    }


def dithered(responses: Responses, neurons: int, width: float, seed: int) -> Responses:
    """Each spike moved from the middle of its bin by up to `width` bins. All ticks grow alike, to stay positive."""
    import neo
    import quantities as pq

    with warnings.catch_warnings():  # Elephant changes the warning filters as it loads
        from elephant.spike_train_surrogates import dither_spikes

    # All trains are laid end to end, too far apart to mix: one call then stands for hundreds of thousands.
    margin = int(width) + 1
    stride = int(responses.tick.max(initial=0)) + 1 + 2 * margin
    times = (responses.presentation * neurons + responses.neuron) * stride + responses.tick + margin + 0.5
    train = neo.SpikeTrain(np.sort(times), units="ms", t_stop=max(len(responses) * neurons, 1) * stride)
    # Elephant draws from NumPy's global generator, which is the user's to keep.
    state = np.random.get_state()  # noqa: NPY002
    try:
        np.random.seed(np.random.SeedSequence(seed).generate_state(4))  # noqa: NPY002
        moved = dither_spikes(train, width * pq.ms)[0].magnitude
    finally:
        np.random.set_state(state)  # noqa: NPY002
    cell, tick = np.divmod(binning.distinct(moved.astype(np.int64)), stride)
    presentation, neuron = np.divmod(cell, max(neurons, 1))
    return Responses.of(neuron, tick, np.bincount(presentation, minlength=len(responses)), responses.stimulus)


def _split(trials: Any, recording: Recording, stimuli: int | None) -> tuple[Recording, np.ndarray]:
    """The first stimuli's presentations, in memory, and which of them are held out."""
    stored, total = isinstance(trials, PolychronyResult), len(recording.labels)
    if total < 2:
        raise ValidationError("trials", "expected at least 2 stimuli to tell apart, got 1")
    default = min(total, BLOCK) if stored else total
    shown = recording.stimulus < (default if stimuli is None else checks.whole("stimuli", stimuli, least=2, most=total))
    responses = recording.read(shown)
    fresh = trials.held_out[shown] if stored else np.zeros(len(responses), bool)
    if not stored:
        for stimulus in np.unique(responses.stimulus):
            own = np.flatnonzero(responses.stimulus == stimulus)
            fresh[own[int(np.ceil(len(own) * (1 - HELD_OUT_SHARE))) :]] = True
    if not fresh.any():
        needed = "a run with held-out presentations" if stored else "at least 5 trials of a stimulus, to hold one out"
        raise ValidationError("trials", f"expected {needed}")
    return replace(recording, stimulus=responses.stimulus, read=responses.where), fresh


def _count_accuracy(responses: Responses, neurons: int, fresh: np.ndarray) -> float:
    cells = responses.presentation * neurons + responses.neuron
    counts = np.bincount(cells, minlength=len(responses) * neurons).reshape(len(responses), neurons)
    known, stimulus = counts[~fresh], responses.stimulus[~fresh]
    centroids = np.array([known[stimulus == one].mean(axis=0) for one in np.unique(stimulus)])
    # Each neuron is weighed by how little it varies within a stimulus; the floor keeps a constant one finite.
    weighted = centroids / ((known - centroids[stimulus]).var(axis=0) + 0.01)
    closeness = counts[fresh] @ weighted.T - (weighted * centroids).sum(axis=1) / 2
    return float((closeness.argmax(axis=1) == responses.stimulus[fresh]).mean())
