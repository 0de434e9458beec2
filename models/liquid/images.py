"""Images for the retina, checked before anything runs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.patterns import SHAPE


def as_pixels(images: Any, shape: tuple[int, int] | None, name: str = "images") -> NDArray[np.float64]:
    """One image or many, flat or not, as (images, rows, columns) of finite numbers that are not negative.

    Without a `shape`, a stack of pictures keeps its own, and anything else is taken for the paper's 10 × 10.
    """
    pixels, remedy = _numbers(images, name), "set the model's image_shape"
    if pixels.ndim == 4 and pixels.shape[-1] == 1:  # one channel of grey
        pixels = pixels[..., 0]
    if shape is None:
        shape, remedy = (pixels.shape[1], pixels.shape[2]) if pixels.ndim == 3 else SHAPE, "give shape=(rows, columns)"
    shape, flat = (shape[0], shape[1]), (math.prod(shape),)
    if not (pixels.shape[1:] in (shape, flat) or pixels.shape in (shape, flat)):
        raise ValidationError(
            name,
            f"expected images of {shape[0]} × {shape[1]} pixels, or rows of {flat[0]}; got an array of shape "
            f"{pixels.shape}. For another size of retina, {remedy}",
        )
    if not pixels.size:
        raise ValidationError(name, "expected at least one image, got none")
    pixels = pixels.reshape(-1, *shape)
    _refuse(name, pixels, np.isnan(pixels), "the pixel is missing")
    _refuse(name, pixels, np.isinf(pixels) | (pixels < 0), "expected a brightness of 0 or more, got {:g}")
    return pixels


def as_images(images: Any, shape: tuple[int, int], name: str = "images") -> NDArray[np.float64]:
    """The same, with every brightness from 0 (dark) to 1 (fully lit)."""
    pixels = as_pixels(images, shape, name)
    _refuse(name, pixels, pixels > 1, "expected a brightness from 0 to 1, got {:g}")
    return pixels


def full_brightness(pixels: NDArray[np.float64]) -> float:
    """The value that stands for a fully lit pixel in a set of images: 1, or its brightest pixel if that is more."""
    return max(1.0, float(pixels.max()))


def _numbers(images: Any, name: str) -> NDArray[np.float64]:
    try:
        if np.ma.isMaskedArray(images):
            images = images.astype(float).filled(np.nan)
        pixels = np.asarray(images.toarray() if hasattr(images, "toarray") else images)
        if pixels.dtype.kind in "biufO":
            return pixels.astype(float) + 0.0  # the sum turns -0.0 into 0.0, so that equal images have equal bytes
    except (TypeError, ValueError):
        pass
    raise ValidationError(name, "expected an array of real numbers, with as many pixels in every image")


def _refuse(name: str, pixels: NDArray[np.float64], bad: NDArray[np.bool_], problem: str) -> None:
    if bad.any():
        image, row, column = np.unravel_index(bad.argmax(), bad.shape)
        raise ValidationError(f"{name}[{image}, {row}, {column}]", problem.format(pixels[image, row, column]))
