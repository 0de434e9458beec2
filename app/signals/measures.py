"""What a liquid can compute, whatever the task: its memory, a nonlinear filter, and the ranks of its states."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import RidgeCV

from reverbnet.analysis.liquid.kernel import ranks, separation
from reverbnet.models import checks
from reverbnet.protocols.signals import tuning
from reverbnet.protocols.signals.stream import LiquidStream, whole_signal
from reverbnet.protocols.signals.transformer import SignalTransformer

MEASURES = ("memory", "narma", "kernel")
_DELAYS = 60  # also the samples that are left out while the liquid settles
_TEST_SHARE = 0.25
_PENALTIES = np.geomspace(1e-6, 1e2, 17)
_TEMPLATES, _PROBE_LENGTH, _NOISE = 4, 20, 0.1

Vector = NDArray[np.float64]


def measure_liquid(
    liquid: Any = "hh",
    measures: Collection[str] = MEASURES,
    *,
    samples: int = 4000,
    probes: int = 100,
    encoder: Any = "auto",
    step: float = 10.0,
    gain: float | None = None,
    backend: str = "nest",
    seed: int = 0,
    workers: int | None = None,
) -> dict[str, Any]:
    """The memory capacity, the error on NARMA-10 and the kernel measures of any liquid; None is the encoder alone.

    The first two share one stream of so many random `samples`, and are scored on its last quarter. The ranks are of so
    many `probes`. docs/signals.md defines each key.
    """
    listed = [measures] if isinstance(measures, str) else measures
    wanted = {checks.one_of("measures", name, MEASURES) for name in listed}
    samples = checks.whole("samples", samples, least=200, most=1_000_000)
    probes = checks.whole("probes", probes, least=2 * _TEMPLATES, most=100_000)
    streaming, probing = np.random.default_rng([checks.whole("seed", seed, least=0), 14]).spawn(2)
    options = {"encoder": encoder, "step": step, "gain": gain, "backend": backend, "seed": seed}
    found: dict[str, Any] = {"backend": backend, "seed": seed, "step_ms": step}

    if wanted & {"memory", "narma"}:
        signal, target = narma10(samples, streaming)
        trained = round(samples * (1 - _TEST_SHARE))
        fitted: Any = LiquidStream(liquid, **options).fit(signal[:trained])
        states = whole_signal(fitted, signal)
        past = np.column_stack([np.roll(signal, delay) for delay in range(_DELAYS + 1)])
        if "memory" in wanted:
            recalled = _predicted(states, past[:, 1:], trained)
            curve = [_squared_correlation(*pair) for pair in zip(recalled.T, past[trained:, 1:].T, strict=True)]
            found |= {"memory_capacity": sum(curve), "memory_curve": curve}
        if "narma" in wanted:
            for key, features in (("narma10_nmse", states), ("narma10_linear_nmse", past)):
                error = _predicted(features, target, trained) - target[trained:]
                found[key] = float(np.mean(error**2) / target[trained:].var())
    if "kernel" in wanted:
        unrelated = probing.random((probes, _PROBE_LENGTH))
        labels = np.arange(probes) % _TEMPLATES
        noisy = probing.random((_TEMPLATES, _PROBE_LENGTH))[labels] + probing.normal(0, _NOISE, unrelated.shape)
        fitted = SignalTransformer(liquid, bins=1, workers=workers, **options)
        states = fitted.fit_transform(np.vstack([unrelated, noisy]))
        states = np.asarray(states)
        found |= {"separation": separation(states[probes:], labels), **ranks(states[:probes], states[probes:])}
    if wanted and liquid is not None:
        found |= {"gain": fitted.gain_, "rate_hz": fitted.rate_, "activity": tuning.activity(fitted.rate_)}
    return found


def narma10(samples: int, rng: np.random.Generator) -> tuple[Vector, Vector]:
    """An input u, uniform from 0 to 0.5, and for each of its samples the next y (Atiya and Parlos 2000):

    y[t+1] = 0.3 y[t] + 0.05 y[t] (y[t] + … + y[t−9]) + 1.5 u[t−9] u[t] + 0.1

    The system runs away for a few inputs. Such a stretch is drawn again.
    """
    u, y, t = rng.uniform(0, 0.5, samples), np.zeros(samples + 1), 9
    while t < samples:
        y[t + 1] = 0.3 * y[t] + 0.05 * y[t] * y[t - 9 : t + 1].sum() + 1.5 * u[t - 9] * u[t] + 0.1
        t += 1
        if y[t] > 1.5:
            t = max(9, t - 200)
            u[t:] = rng.uniform(0, 0.5, samples - t)
    return u, y[1:]


def _predicted(states: NDArray, targets: NDArray, trained: int) -> NDArray[np.float64]:
    known = slice(_DELAYS, trained)
    ridge = RidgeCV(_PENALTIES * trained * (states[known].var(axis=0).mean() or 1), alpha_per_target=targets.ndim > 1)
    return np.asarray(ridge.fit(states[known], targets[known]).predict(states[trained:]))


def _squared_correlation(a: Vector, b: Vector) -> float:
    return float(np.corrcoef(a, b)[0, 1] ** 2) if np.ptp(a) > 1e-12 else 0.0
