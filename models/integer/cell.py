"""The class that a cell's definition derives from."""

from typing import Any, ClassVar


class IntegerCell:
    """A cell whose state is a few whole numbers, all 0 at the start. Derive from this, and give it three rules.

    On each tick `integrate` takes in the drive, the sum of the weights that arrive; `fires` says whether the cell
    fires; and if it does, or is triggered, `reset` runs. A rule reads parameters and variables as attributes, and
    `cell.fired`, whether the cell fired on the tick before. It has `+ - * << >>`, comparisons, `& | ^ ~`, `abs`, and
    `where`, `minimum`, `maximum` and `clip` of `reverbnet.models`.

    >>> from reverbnet import models
    >>> class Leaky(models.IntegerCell):
    ...     default_parameters = {"threshold": 100, "leak": 3}
    ...     state = {"v": (-128, 127)}
    ...
    ...     def integrate(cell, drive):
    ...         cell.v = models.clip(cell.v - (cell.v >> cell.leak) + drive, -128, 127)
    ...
    ...     def fires(cell):
    ...         return cell.v >= cell.threshold
    ...
    ...     def reset(cell):
    ...         cell.v = 0

    `Leaky(threshold=50)` is then a PyNN cell type, on either simulator and in a sweep.
    """

    default_parameters: ClassVar[dict[str, Any]] = {}
    parameter_ranges: ClassVar[dict[str, tuple[int, int]]] = {}  # optional; both ends are included
    state: ClassVar[dict[str, Any]] = {}  # each variable's least and greatest value

    def __new__(cls, *_: Any, **__: Any) -> Any:
        from reverbnet.models.cells import pynn_type  # PyNN is slow to import, and stored results do without it

        return object.__new__(pynn_type(cls))  # type: ignore[arg-type]

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)

    def integrate(cell: Any, drive: Any) -> None:
        """Change the state by one tick."""

    def fires(cell: Any) -> Any:
        """Whether the cell fires, now that it has integrated."""
        raise NotImplementedError

    def reset(cell: Any) -> None:
        """What firing does to the state."""
