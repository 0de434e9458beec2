"""What a liquid's states offer a readout: how far apart the classes lie, and how many directions the states span."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import pdist

from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.liquid.result import LAYERS, LiquidResult, liquid_result

EFFECTIVE_SHARE = 0.99


def separation(states: ArrayLike, labels: ArrayLike) -> float | None:
    """The mean distance between the classes' centres, over the mean distance of a state from its own class's centre.

    `states` is (trials, features). The ratio has no unit, so pixels and spikes compare. None if there is no spread.
    """
    points, labels = _matrix(states), np.asarray(labels)
    classes, class_of = np.unique(labels, return_inverse=True)
    if labels.shape != (len(points),) or len(classes) < 2:
        raise ValidationError("labels", f"expected one for each of {len(points)} states, of at least two classes")
    centres = np.array([points[class_of == k].mean(axis=0) for k in range(len(classes))])
    spread = np.linalg.norm(points - centres[class_of], axis=1).mean()
    return float(pdist(centres).mean() / spread) if spread > 1e-12 * abs(points).max() else None


def state_rank(states: ArrayLike, share: float = 1.0) -> int:
    """The rank of (trials, features); or how many singular values hold a `share` of the sum of their squares."""
    points = _matrix(states)
    if checks.fraction("share", share) == 1 or not points.any():
        return int(np.linalg.matrix_rank(points))
    power = np.cumsum(np.linalg.svd(points, compute_uv=False) ** 2)
    return int(np.searchsorted(power, share * power[-1]) + 1)


def ranks(unrelated: NDArray, noisy: NDArray) -> dict[str, int | None]:
    """The kernel rank and the generalisation rank of such states, exact and effective. None without states."""
    return {
        prefix + name: state_rank(states, share) if len(states) else None
        for name, states in (("kernel_rank", unrelated), ("generalisation_rank", noisy))
        for prefix, share in (("", 1.0), ("effective_", EFFECTIVE_SHARE))
    }


def kernel_quality(result: LiquidResult) -> dict[str, dict[str, Any]]:
    """The separation and both ranks, for the bare pixels and for each layer's spike counts.

    The kernel rank is of the states for unrelated images, the probes, and is best high. The generalisation rank is of
    the states for as many noisy versions of the classes, and is best low. Noise fills an exact rank quickly, so each
    comes with an effective one. Without probes (`ImageSet.with_probes`) the ranks are None.
    """
    images = liquid_result(result).images
    probes, labelled = np.flatnonzero(images.kinds == "probe"), images.labels >= 0
    noisy = np.flatnonzero(np.isin(images.kinds, ("imperfect", "own")))
    noisy = np.random.default_rng([result.seed, 5]).permutation(noisy)[: probes.size]
    quality = {}
    for source in ("pixels", *LAYERS):
        states = images.pixels.reshape(len(images), -1) if source == "pixels" else result.states(source)
        apart = separation(states[labelled], images.labels[labelled]) if labelled.any() else None
        quality[source] = {"separation": apart, "probes": probes.size, **ranks(states[probes], states[noisy])}
    return quality


def _matrix(states: ArrayLike) -> NDArray[np.float64]:
    points = np.asarray(states, dtype=float)
    if points.ndim != 2 or not points.size or not np.isfinite(points).all():
        raise ValidationError("states", f"expected finite numbers as (trials, features), got shape {points.shape}")
    return points
