"""A folder of figures and tables."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reverbnet.analysis import plotting
from reverbnet.analysis.tables import write_table
from reverbnet.models.errors import StoreError
from reverbnet.protocols.storage.files import PathLike, as_path


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: list[Path] = []

    def figure(self, name: str, drawing: Axes | Figure) -> None:
        self.files.append(plotting.save(drawing, self.path / f"{name}.png"))

    def table(self, name: str, columns: Mapping[str, Any]) -> None:
        self.files.append(write_table(self.path / f"{name}.csv", columns))


def names_column(names: Sequence[str] | None, neurons: Any) -> dict[str, Any]:
    """For a table of these neurons, if they have names."""
    return {"name": [names[neuron] for neuron in neurons.tolist()]} if names else {}


class Unwritable(StoreError):
    """Figures could not be written, which leaves the result that they show unharmed."""


@contextmanager
def filling(out: PathLike) -> Iterator[Folder]:
    folder = Folder(as_path("out", out))
    try:
        folder.path.mkdir(parents=True, exist_ok=True)
        yield folder
    except OSError as error:
        reason = "it is a file" if folder.path.is_file() else error.strerror or error
        raise Unwritable(f"cannot write figures and tables to {folder.path}: {reason}") from None
