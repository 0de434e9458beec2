"""Our versions of a paper's figures and tables. One whose step did not run is left out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reverbnet.analysis import plotting
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.rules import words


@dataclass(frozen=True)
class Picture:
    """A figure that a step wrote into its folder."""

    source: str
    caption: str
    step: str
    name: str
    wide: bool = False

    def shown(self, evidence: Evidence, folder: Path) -> dict[str, Any] | None:
        file = evidence.file(self.step, f"{self.name}.png")
        return {"kind": "figure", "file": file, "wide": self.wide} if file.is_file() else None


@dataclass(frozen=True)
class Chart:
    """A figure that is drawn from the facts of several steps."""

    source: str
    caption: str
    name: str
    draw: Callable[[Evidence], Axes | Figure | None]
    wide: bool = False

    def shown(self, evidence: Evidence, folder: Path) -> dict[str, Any] | None:
        if (drawing := self.draw(evidence)) is None:
            return None
        return {"kind": "figure", "file": plotting.save(drawing, folder / f"{self.name}.png"), "wide": self.wide}


@dataclass(frozen=True)
class Table:
    source: str
    caption: str
    headings: Sequence[str]
    rows: Callable[[Evidence], Iterable[Sequence[Any]]]
    wide: bool = True

    def shown(self, evidence: Evidence, folder: Path) -> dict[str, Any] | None:
        rows = [["–" if cell is None else words(cell) for cell in row] for row in self.rows(evidence)]
        return {"kind": "table", "headings": list(self.headings), "rows": rows, "wide": self.wide} if rows else None


@dataclass(frozen=True)
class Atlas:
    source: str
    caption: str
    step: str

    def shown(self, evidence: Evidence, folder: Path) -> dict[str, Any] | None:
        return {"kind": "atlas", "file": evidence.file(self.step, "atlas.html"), "wide": True}


Exhibit = Picture | Chart | Table | Atlas
