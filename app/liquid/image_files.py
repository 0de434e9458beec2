"""Images and their labels, from a table or from NumPy's files."""

import logging
import math
import os
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reverbnet.files.labels import LABEL_ARRAYS, NUMPY_SUFFIXES, class_name, numpy_array, read_labels
from reverbnet.files.tables import NumberTable, read_numbers
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.images import as_pixels
from reverbnet.protocols.storage.files import PathLike, as_path

_IMAGE_NAMES = ("images", "X", "x", "data", "arr_0")
_FEW_LEVELS = 32

_log = logging.getLogger(__name__)


def read_images(path: PathLike, shape: tuple[int, int] = (10, 10), labels: Any = None) -> tuple[NDArray, Any]:
    """Images as (images, rows, columns), and their labels.

    A table has an image to a row, with its label in a column named "label", or first or last. An .npz file has the
    arrays "images" and "labels". `labels`, an array or a file with one to a row, stands in for those of the file.
    """
    file = as_path("images", path)
    if file.suffix.lower() in NUMPY_SUFFIXES:
        pixels, own_labels = numpy_array(file, _IMAGE_NAMES), None
        if labels is None and file.suffix.lower() == ".npz":
            own_labels = numpy_array(file, LABEL_ARRAYS)
    else:
        pixels, own_labels = _pixels_and_labels(read_numbers(file), shape)
    pixels = as_pixels(pixels, shape, str(file))
    if isinstance(labels, str | os.PathLike):
        labels = read_labels(as_path("labels", labels), len(pixels), "images")
    if labels is None and own_labels is None:
        raise ValidationError(
            str(file), "its images have no labels; add a column named label, or give a file of labels"
        )
    return pixels, own_labels if labels is None else labels


def _pixels_and_labels(table: NumberTable, shape: tuple[int, int]) -> tuple[NDArray, Any]:
    size, columns = math.prod(shape), np.arange(table.values.shape[1])
    labels: Any = table.labels and [class_name(label) for label in table.labels]
    if labels is None and columns.size == size + 1:
        label = _label_column(table)
        labels, columns = table.values[:, label], np.delete(columns, label)
        if label == 0 and len(labels) > 2 and labels[0] in (0, 1) and (np.diff(labels) == 1).all():
            _log.warning("%s: the first column is taken for the labels, though it may only count the rows", table.path)
    if columns.size != size:
        raise ValidationError(
            table.place(0),
            f"expected {size} pixels ({shape[0]} × {shape[1]}) and a label, got {columns.size} numbers. "
            "For another size of retina, set the model's image_shape (--set image_shape=ROWS,COLUMNS)",
        )
    pixels = table.values[:, columns]
    for row, column in np.argwhere(pixels < 0)[:1]:
        problem = f"expected a brightness of 0 or more, got {pixels[row, column]:g}"
        raise ValidationError(table.place(row, columns[column]), problem)
    if table.labels is not None and "" in table.labels:
        raise ValidationError(table.place(table.labels.index("")), "the label is missing")
    return pixels, labels


def _label_column(table: NumberTable) -> int:
    """Of a first and a last column of numbers, the one that cannot be a corner pixel, or alone can be a label."""
    values = table.values
    stems = [re.sub(r"\d+", "", name) for name in table.header or ()]
    if len(set(stems[1:-1])) == 1 and len(named := [end for end in (0, -1) if stems[end] != stems[1]]) == 1:
        return named[0]  # as in "p1, p2, ..., y"
    levels = np.unique(values[:, 1:-1])
    is_grey = len(levels) > _FEW_LEVELS
    ends = [end for end in (0, -1) if (values[:, end] % 1 == 0).all()]
    for tells_apart in (
        lambda column: np.ptp(column) > 0,
        # Among many levels of grey, any corner may have one of its own, and classes show by repeating.
        lambda column: _repeats(column) if is_grey else not np.isin(column, levels).all(),
        lambda column: column.min() < 0 or column.max() > levels[-1] * (2 if is_grey else 1),
        lambda column: np.mean(column == 0) < 0.9,  # a corner is dark in nearly every image
    ):
        ends = [end for end in ends if tells_apart(values[:, end])] or ends
    if len(ends) != 1:
        raise ValidationError(
            str(table.path),
            "cannot tell whether the first or the last column holds the labels, or it has a single class; "
            "add a header row that names the column label",
        )
    return ends[0]


def _repeats(column: NDArray) -> bool:
    """Whether the values are few, and none is most of them."""
    counts = np.unique(column, return_counts=True)[1]
    return bool(counts.min() > 1 and counts.max() < 0.9 * len(column))
