"""The look of every figure. Nothing here touches pyplot or rcParams: it needs no display, and leaves no trace."""

import textwrap
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
INK, GREY, PALE = "#222222", "#777777", "#DDDDDD"
SEQUENTIAL = "cividis"
MARKERS = "os^Dv<>"
SIZE = (6.4, 4.0)  # inches
_DOTS_PER_INCH = 130
_TITLE_LETTERS_PER_INCH = 9


def panels(rows: int, columns: int, size: tuple[float, float] = SIZE, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure of this size in inches, and its axes row by row."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, [_styled(ax) for ax in figure.subplots(rows, columns, squeeze=False, **shared).flat]


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's axes, or the only ones of a new figure."""
    return panels(1, 1, size)[1][0] if ax is None else ax


def label(ax: Axes, x: str, y: str, title: str = "") -> Axes:
    """Name the axes. The title may hold a user's text, and is wrapped to fit."""
    ax.set(xlabel=x, ylabel=y)
    if title:
        letters = max(20, int(ax.bbox.width / ax.figure.dpi * _TITLE_LETTERS_PER_INCH))
        lines = textwrap.wrap(title, letters, max_lines=3, placeholder=" …")
        ax.set_title("\n".join(map(literal, lines)), fontsize="medium", loc="left")
    return ax


def literal(text: str) -> str:
    """A user's text, such that Matplotlib reads no mathematics into it."""
    return "".join(letter if letter.isprintable() else " " for letter in text).replace("$", r"\$")


def whole_ticks(*axis: Any) -> None:
    """For an axis of counts or indices: `whole_ticks(ax.yaxis)`."""
    for one in axis:
        one.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        one.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def nothing(ax: Axes, message: str) -> Axes:
    """Say why there is nothing to draw."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax


def save(drawing: Axes | Figure, path: str | PathLike[str]) -> Path:
    """Write a figure, or the one that these axes are in, in the format of the file's suffix."""
    figure: Any = drawing if isinstance(drawing, Figure) else drawing.figure
    file = Path(path)
    file.parent.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(file, dpi=_DOTS_PER_INCH, facecolor="white")
    return file


def _styled(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_prop_cycle(color=COLOURS)
    ax.set_axisbelow(True)
    return ax
