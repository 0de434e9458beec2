"""A user's labelled series through one liquid or several, beside the control without any."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.metrics import confusion_matrix, r2_score

from reverbnet.backends import loading
from reverbnet.files.sheets import folded, label_order
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.liquid.repeats import fingerprint
from reverbnet.protocols.running.chunks import check_resources
from reverbnet.protocols.signals import tuning
from reverbnet.protocols.signals.estimators import LiquidClassifier, LiquidRegressor
from reverbnet.protocols.signals.series import contents, listed, read_series
from reverbnet.protocols.storage.files import PathLike
from reverbnet.signals.files import has_test_part, labelled, read_labelled

FORMAT_VERSION = 1
_FEW_SERIES = 100


class Outcome(NamedTuple):
    predicted: NDArray[Any]
    model: Any  # fitted on all the training series, or on those of the first fold


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SignalsExperiment:
    """`truth` and each outcome's `predicted` are for the `tested` series: the test set, or all by cross-validation."""

    tested: Sequence[Any]
    truth: NDArray[Any]
    trained: NDArray[Any]  # the labels of the training set
    folds: NDArray[np.int64] | None
    outcomes: dict[str, Outcome]
    control: Outcome

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {self.score(outcome):.3f}" for name, outcome in self.outcomes.items())
        return f"<SignalsExperiment: {scores}, without a liquid {self.score(self.control):.3f}>"

    @property
    def model(self) -> Any:
        """The first liquid's fitted estimator."""
        return next(iter(self.outcomes.values())).model

    @property
    def classes(self) -> list[str] | None:
        if self.truth.dtype.kind == "f":
            return None
        return sorted({*self.trained.tolist(), *self.truth.tolist()}, key=label_order)

    def score(self, outcome: Outcome) -> float:
        """The accuracy; for numbers to predict, R²."""
        if self.classes:
            return float(np.mean(outcome.predicted == self.truth))
        return float(r2_score(self.truth, outcome.predicted)) if len(self.truth) > 1 else 0.0

    def summary(self) -> dict[str, Any]:
        key, classes = "accuracy" if self.classes else "r2", self.classes
        (name, first), transformer = next(iter(self.outcomes.items())), self.model.transformer_
        liquids = {name: {key: self.score(one), **_working(one.model)} for name, one in self.outcomes.items()}
        commonest = max(classes or [""], key=lambda label: np.sum(self.trained == label))
        return {
            "format_version": FORMAT_VERSION,
            "backend": transformer.backend,
            "seed": transformer.seed,
            "liquid": name,
            "accuracy": None,
            "without_liquid_accuracy": None,
            **liquids[name],
            f"without_liquid_{key}": self.score(self.control),
            "chance": classes and float(np.mean(self.truth == commonest)),
            "liquids": liquids,
            "training_series": len(self.trained),
            "test_series": len(self.truth),
            "folds": None if self.folds is None else int(self.folds.max()) + 1,
            "input": transformer.form_.kind,
            "channels": transformer.form_.channels,
            "inputs": transformer.spiking_.inputs,
            "step_ms": transformer.step_,
            "classes": classes,
            "confusion": classes and confusion_matrix(self.truth, first.predicted, labels=classes).tolist(),
        }


def signals_experiment(
    signals: Any,
    labels: Any = None,
    *,
    test: Any = None,
    test_labels: Any = None,
    liquid: Any = "hh",
    folds: int | None = None,
    label: str | None = None,
    time_unit: str | None = None,
    out: PathLike | None = None,
    **options: Any,
) -> SignalsExperiment:
    """Score a liquid, or each of a list or dictionary of them, on `test`; or without that by cross-validation.

    `signals` and `test` are files, or data as `LiquidClassifier` takes them, whose parameters are the `options`. Every
    fold learns all anew, so there are five for up to 100 series and three for more. `out` gets the figures and tables.
    """
    from reverbnet.signals import outputs

    liquids, probe = named(liquid), LiquidClassifier(**options)
    loading.require(probe.backend)
    check_resources(probe.workers, probe.scheduler)
    seed = checks.whole("seed", probe.seed, least=0)
    reading = {"label": label, "time_unit": time_unit}
    training = _set_of("signals", signals, labels, reading, "train", None)
    if test is None and _is_path(signals) and has_test_part(signals):
        test = signals
    if test is None and test_labels is not None:
        raise ValidationError("test_labels", "expected only with a test set")
    if test is not None and folds is not None:
        raise ValidationError("folds", "expected only without a test set")
    tested = training if test is None else _set_of("test", test, test_labels, reading, "test", training.are_targets)
    _check_sets(training, tested)
    fold = _folds(training, folds, seed) if test is None else None
    folder = None if out is None else outputs.prepared(out)

    def outcome(one: Any) -> Outcome:
        estimator: Any = (LiquidRegressor if training.are_targets else LiquidClassifier)(one, **options)
        if fold is not None:
            return _cross_validated(estimator, training, fold)
        return Outcome(estimator.fit(training.series, training.labels).predict(tested.series), estimator)

    control = outcome(None)
    outcomes = {name: outcome(one) for name, one in liquids.items()}
    experiment = SignalsExperiment(
        tested=tested.series,
        truth=tested.labels,
        trained=training.labels,
        folds=fold,
        outcomes=outcomes,
        control=control,
    )
    if folder is not None:
        outputs.write_outputs(experiment, folder)
    return experiment


def named(liquids: Any) -> dict[str, Any]:
    """One liquid or several, each under a name of its own."""
    if not isinstance(liquids, dict):
        given, liquids = liquids if isinstance(liquids, list | tuple) else [liquids], {}
        for one in given:
            name = one if isinstance(one, str) else getattr(one, "__name__", type(one).__name__)
            liquids[f"{name} {len(liquids) + 1}" if name in liquids else name] = one
    if not liquids:
        raise ValidationError("liquid", "expected at least one")
    return {str(name): tuning.chosen(one) for name, one in liquids.items()}


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _set_of(name: str, data: Any, labels: Any, reading: dict, part: str, targets: bool | None) -> Any:
    if _is_path(data):
        found = read_labelled(data, labels, **reading, part=part, targets=targets)
    else:
        found = labelled(listed(data), labels, name, targets)
    if found.labels is None:
        option = "--labels" if part == "train" else "--test-labels"
        raise ValidationError(str(data) if _is_path(data) else name, f"the series have no labels; give them ({option})")
    return found


def _check_sets(training: Any, tested: Any) -> None:
    """What would otherwise be found only after the training series have been simulated."""
    form = read_series(training.series)[1]
    try:
        read_series(tested.series, form)
    except ValidationError as error:
        raise ValidationError(f"test, {error.place}", error.problem) from None
    if training.are_targets:
        return
    known, asked = set(training.labels.tolist()), set(tested.labels.tolist())
    if len(known) < 2 or len(known) == len(training.labels) > 20:
        got = f"got {len(known):,} among {len(training.labels):,} series; is the label in the right column?"
        raise ValidationError("labels", f"expected at least two classes, and labels that repeat; {got}")
    if asked.isdisjoint(known):
        raise ValidationError("test", f"has the labels {sorted(asked)[:5]}, and the training {sorted(known)[:5]}")
    spellings: dict[str, str] = {}
    for label in sorted(known):
        if (other := spellings.setdefault(folded(label).rstrip("."), label)) != label:
            warnings.warn(f"the labels {other!r} and {label!r} count as two classes", stacklevel=3)
    if unknown := sorted(asked - known):
        warnings.warn(f"no training series has the label {unknown[0]!r}, so its test series all fail", stacklevel=3)


def _folds(training: Any, folds: int | None, seed: int) -> NDArray[np.int64]:
    """Each series' fold. They are dealt out class by class, and a series goes where its exact copies go."""
    count = len(training.labels)
    if count < 4:
        raise ValidationError("signals", f"expected at least 4 series to cross-validate, got {count}; give a test set")
    folds = min(5, count) if folds is None and count <= _FEW_SERIES else 3 if folds is None else folds
    folds = checks.whole("folds", folds, least=2, most=count)
    keys = [fingerprint(contents(series)) for series in read_series(training.series)[0]]
    _, firsts, copy_of = np.unique(keys, return_index=True, return_inverse=True)
    original = firsts[copy_of]
    order = np.random.default_rng([seed, 15]).permutation(np.unique(original))
    fold = np.empty(count, np.int64)
    fold[order[np.argsort(training.labels[order], kind="stable")]] = np.arange(len(order)) % folds
    fold = fold[original]
    if any(len(set(training.labels[fold != k].tolist())) < 2 for k in range(folds)):
        raise ValidationError("signals", "too few different series of each class to cross-validate; give a test set")
    return fold


def _cross_validated(estimator: Any, training: Any, fold: NDArray[np.int64]) -> Outcome:
    predicted, models = np.empty_like(training.labels), []
    for held_out in (fold == k for k in range(fold.max() + 1)):
        parts = [[training.series[index] for index in np.flatnonzero(part)] for part in (~held_out, held_out)]
        models.append(clone(estimator).fit(parts[0], training.labels[~held_out]))
        predicted[held_out] = models[-1].predict(parts[1])
    return Outcome(predicted, models[0])


def _working(model: Any) -> dict[str, Any]:
    fitted = model.transformer_
    return {
        "neurons": fitted.neurons_,
        "gain": fitted.gain_,
        "rate_hz": fitted.rate_,
        "activity": tuning.activity(fitted.rate_),
        "complaint": tuning.complaint(fitted.rate_, fitted.gain_, fitted.gain is not None),
    }
