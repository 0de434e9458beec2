"""The paper's nine patterns, and their shifted and imperfect versions."""

import itertools

import numpy as np
from numpy.typing import NDArray

NAMES = ("diagonal", "antidiagonal", "cross", "horizontal", "vertical", "plus", "square", "step", "triangle")
SHAPE = (10, 10)


def draw_patterns(shape: tuple[int, int] = SHAPE) -> NDArray[np.float64]:
    """The nine patterns, (9, rows, columns), with 1 for a lit pixel. Other shapes are resampled from 10 × 10."""
    row, column = np.indices(SHAPE) + 1
    inside = (row >= 2) & (row <= 9) & (column >= 2) & (column <= 9)
    diagonal, antidiagonal, horizontal, vertical = row == column, row + column == 11, row == 5, column == 5
    square = inside & (np.isin(row, (2, 9)) | np.isin(column, (2, 9)))
    step = inside & (vertical | ((row == 2) & (column < 5)) | ((row == 9) & (column > 5)))
    triangle = inside & np.where(row == 9, column <= 8, abs(column - 5) == (row - 1) // 2)
    cross, plus = diagonal | antidiagonal, horizontal | vertical
    patterns = np.array([diagonal, antidiagonal, cross, horizontal, vertical, plus, square, step, triangle])
    return (_overlap(shape[0], SHAPE[0]) @ patterns @ _overlap(shape[1], SHAPE[1]).T > 0).astype(float)


def shifted(image: NDArray[np.float64], down: int, right: int) -> NDArray[np.float64]:
    """The image moved; pixels that leave it are lost."""
    margin = max(abs(down), abs(right))
    rows, columns = image.shape
    return np.pad(image, margin)[margin - down :][:rows, margin - right :][:, :columns]


def shifts(reach: int) -> list[tuple[int, int]]:
    """Every move of at most `reach` pixels along each axis."""
    return [(down, right) for down, right in itertools.product(range(-reach, reach + 1), repeat=2) if down or right]


def imperfect(image: NDArray[np.float64], flaws: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """The image with a share `flaws` of its lit pixels, at least one, put out, and as many dark ones lit."""
    lit, dark = np.flatnonzero(image), np.flatnonzero(image == 0)
    count = min(max(1, round(flaws * lit.size)), lit.size, dark.size)
    flawed = image.copy()
    flawed.flat[rng.choice(lit, count, replace=False)] = 0
    flawed.flat[rng.choice(dark, count, replace=False)] = 1
    return flawed


def _overlap(new: int, old: int) -> NDArray[np.float64]:
    """Which old pixels each new one takes along an axis: the one at its centre, or all whose centres it covers."""
    taken = np.zeros((new, old))
    if new >= old:
        taken[np.arange(new), (2 * np.arange(new) + 1) * old // (2 * new)] = 1
    else:
        taken[(2 * np.arange(old) + 1) * new // (2 * old), np.arange(old)] = 1
    return taken
