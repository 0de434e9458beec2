"""Showing images to a liquid, and storing what it does."""

import hashlib
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reverbnet.backends import loading
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.image_set import KINDS, ImageSet
from reverbnet.models.liquid.images import as_images
from reverbnet.models.liquid.network import Liquid
from reverbnet.protocols.liquid.repeats import repeats
from reverbnet.protocols.liquid.result import KIND, LiquidResult
from reverbnet.protocols.liquid.trials import Chunks
from reverbnet.protocols.running.chunks import check_resources, run_chunks
from reverbnet.protocols.storage.files import PathLike
from reverbnet.protocols.storage.writer import writing


def run_liquid(
    model: Liquid | None = None,
    images: ImageSet | ArrayLike | None = None,
    labels: ArrayLike | None = None,
    *,
    backend: str = "nest",
    seed: int = 0,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> LiquidResult:
    """Run one trial for each image. A trial's spikes depend on the model, the seed and its image alone.

    Where the input or the network is noisy, each repetition of an image has draws of its own.

    `images` is an ImageSet, or an array of (images, rows, columns) or (images, pixels). With `labels`, a third of each
    class is marked as held out. The default is the paper's nine patterns, their distortions, and probes for the ranks.
    """
    model, seed = checked(model, backend, seed, workers, scheduler)
    shown = _image_set(images, labels, model, seed)
    pixels = as_images(shown.pixels, model.image_shape)
    before = repeats(pixels)
    chunks = Chunks(model, pixels, backend, seed, before)
    parameters, built = identity(model, shown, backend, seed), None
    is_noisy = bool(before.any()) and model.input_train == "poisson"
    if out is not None and type(model) is not Liquid:  # of a plain one, the parameters say all
        built, has_noise = chunks.survey()
        is_noisy |= has_noise
    if is_noisy:
        parameters["draws"] = "each trial's own"  # which sets it apart from a result of 0.1, where they repeated
    with writing(out, kind=KIND, parameters=parameters, seed=seed, built=built) as store:
        if not store.finished:
            left = store.remaining(len(chunks))
            for trials in run_chunks(
                chunks, left, workers=workers, scheduler=scheduler, progress=progress, label="Trials"
            ):
                store.commit(
                    {f"{layer}_spikes": np.concatenate(spikes) for layer, spikes in trials.items()}
                    | {f"{layer}_count": list(map(len, spikes)) for layer, spikes in trials.items()}
                )
            store.finish(summary={}, arrays=_arrays(shown))
    return LiquidResult(store.result())


def checked(model: Liquid | None, backend: str, seed: int, workers: int | None, scheduler: Any) -> tuple[Liquid, int]:
    """The model and the seed of a run, once it is known that the run can start."""
    if not isinstance(model, Liquid | None):
        raise ValidationError("model", f"expected a models.Liquid, got {type(model).__name__}")
    check_resources(workers, scheduler)
    loading.require(backend)
    return model or Liquid(), checks.whole("seed", seed, least=0)


def identity(model: Liquid, images: ImageSet, backend: str, seed: int) -> dict[str, Any]:
    """What tells one experiment from another. A subclass may have its own fields, parts and wiring."""
    return {
        "backend": backend,
        "model": {field.name: getattr(model, field.name) for field in fields(Liquid)},
        "subclass": None if type(model) is Liquid else repr(model),
        "trials": len(images),
        "classes": images.classes,
        "images": _digest(_arrays(images).values()),
        "wiring": _digest(np.array([way.pre, way.post, way.weight]) for way in model.wiring(seed).values()),
    }


def _image_set(images: ImageSet | ArrayLike | None, labels: ArrayLike | None, model: Liquid, seed: int) -> ImageSet:
    if images is None or isinstance(images, ImageSet):
        if labels is not None:
            raise ValidationError("labels", "expected only with an array of images")
        return images or ImageSet.distorted(shape=model.image_shape, seed=seed).with_probes(seed=seed)
    if labels is None:
        return ImageSet.unlabelled(images, shape=model.image_shape)
    return ImageSet.labelled(images, labels, shape=model.image_shape, seed=seed)


def _arrays(images: ImageSet) -> dict[str, NDArray]:
    kinds = np.array([KINDS.index(kind) for kind in images.kinds], np.uint8)
    return {"pixels": images.pixels, "label": images.labels, "kind": kinds, "is_test": images.is_test}


def _digest(arrays: Iterable[NDArray]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()[:16]
