"""Responses to labelled stimuli, whether they come from a stored run or from the user's Neo trials."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib
import numpy as np

from reverbnet.analysis.polychrony import binning
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.trains import listed_trials, milliseconds, read_trials
from reverbnet.protocols.polychrony.result import BLOCK, PolychronyResult, Responses

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Recording:
    """`stimulus` gives each presentation's index into `labels`, and `read(mask)` the presentations under a mask."""

    labels: np.ndarray
    stimulus: np.ndarray
    neurons: int
    dt: float
    read: Callable[[np.ndarray], Responses]

    @classmethod
    def of(cls, trials: Any, labels: Any = None, bin_size: Any = None, *, unlabelled: bool = False) -> "Recording":
        dt = None if bin_size is None else checks.positive("bin_size", milliseconds("bin_size", bin_size))
        if isinstance(trials, PolychronyResult):
            if labels is not None:
                raise ValidationError("labels", "expected none for a stored run, which knows its stimuli")
            if dt is not None and not np.isclose(dt, trials.dt):
                raise ValidationError("bin_size", f"expected the run's {trials.dt:g} ms; rebin its to_neo() instead")
            return cls(np.arange(trials.stimuli), trials.stimulus, trials.size(), trials.dt, trials.responses)
        trials = listed_trials(trials)
        if not trials:
            raise ValidationError("trials", "expected at least one trial, got none")
        names, stimulus = labelled(trials, [0] * len(trials) if unlabelled else labels)
        spikes = read_trials(trials)
        return cls(names, stimulus, spikes[0].neurons, dt or 1.0, binning.binned(spikes, stimulus, dt or 1.0).where)

    @property
    def blocks(self) -> np.ndarray:
        return self.stimulus // BLOCK

    def map(self, work: Callable[[Responses], Answer], kept: np.ndarray, workers: int | None) -> Iterator[Answer]:
        """Work on the kept presentations of a few stimuli at a time, in the order of the stimuli.

        Only one block for each thread is in memory.
        """
        blocks, executor = self.blocks, ThreadPoolExecutor(thread_count(workers))
        try:
            yield from executor.map(lambda block: work(self.read(kept & (blocks == block))), np.unique(blocks[kept]))
        finally:
            executor.shutdown(cancel_futures=True)


def thread_count(workers: int | None) -> int:
    return joblib.cpu_count() if workers is None else checks.whole("workers", workers, most=1024)


def check_result(result: Any) -> None:
    if not isinstance(result, PolychronyResult):
        raise ValidationError("result", f"expected what run_polychrony or load returns, got {result!r:.80}")


def annotated_stimuli(trials: Sequence[Any]) -> list[Any]:
    """Each trial's `stimulus` annotation, or None."""
    return [getattr(trial, "annotations", {}).get("stimulus") for trial in trials]


def labelled(trials: Sequence[Any], labels: Any) -> tuple[np.ndarray, np.ndarray]:
    """The sorted labels, and each trial's index into them."""
    if labels is None:
        labels = annotated_stimuli(trials)
        if all(label is None for label in labels):
            labels = [0] * len(trials)
    try:
        values = np.asarray(labels)
        if values.shape != (len(trials),):
            raise ValidationError(
                "labels", f"expected one for each of {len(trials):,} trials, got shape {values.shape}"
            )
        if unlabelled := [index for index, label in enumerate(labels) if label is None or label != label]:
            raise ValidationError("labels", f"expected one for every trial, got none for trial {unlabelled[0]}")
        if len({isinstance(label, str) for label in labels}) > 1:
            raise TypeError  # NumPy would turn 1 into "1"
        return np.unique(values, return_inverse=True)
    except ValidationError:
        raise
    except (TypeError, ValueError):
        raise ValidationError("labels", "expected all numbers or all strings, one for each trial") from None
