"""Which images an experiment shows: the paper's patterns, a user's patterns, or a user's labelled set."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reverbnet.liquid.image_files import read_images
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.image_set import VERSIONS, ImageSet
from reverbnet.models.liquid.images import as_pixels
from reverbnet.models.liquid.network import Liquid
from reverbnet.protocols.storage.files import PathLike

Images = ImageSet | ArrayLike | PathLike


def choose_images(model: Liquid, images: Images | None, labels: Any, versions: int | None, seed: int) -> ImageSet:
    shape = model.image_shape
    if labels is not None and (images is None or isinstance(images, ImageSet)):
        raise ValidationError("labels", "expected only with an array or a file of images")
    if isinstance(images, str | os.PathLike):
        images, labels = read_images(images, shape, labels)
    are_patterns = images is None or (labels is not None and _all_differ(labels))
    if versions is not None and not are_patterns:
        raise ValidationError("versions", "applies only to patterns, that is, to one image for each class")
    if isinstance(images, ImageSet):
        chosen = images
    elif images is None or are_patterns:
        count = VERSIONS if versions is None else versions
        chosen = ImageSet.distorted(images, labels, shape=shape, versions=count, seed=seed).with_probes(seed=seed)
    elif labels is None:
        raise ValidationError("labels", f"expected one for each of {len(as_pixels(images, shape)):,} images, got none")
    else:
        chosen = ImageSet.labelled(images, labels, shape=shape, seed=seed).with_probes(seed=seed)
    return chosen.require_test()


def _all_differ(labels: Any) -> bool:
    texts = list(map(str, np.asarray(labels, dtype=object).ravel()))
    return len(set(texts)) == len(texts)
