"""Running the four papers' experiments, and reporting our outcomes beside theirs."""

import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reverbnet.backends import loading
from reverbnet.models import checks
from reverbnet.models.errors import ValidationError
from reverbnet.protocols.running.chunks import check_resources
from reverbnet.protocols.running.progress import overall
from reverbnet.protocols.storage.files import PathLike, as_path
from reverbnet.reproduction import report
from reverbnet.reproduction.chapters import Chapter
from reverbnet.reproduction.papers import lattice, lsm, polychrony, ring
from reverbnet.reproduction.steps import Settings

PAPERS = {module.PAPER.system: module.PAPER for module in (ring, lattice, polychrony, lsm)}


@dataclass(frozen=True, eq=False)
class Reproduction:
    """A finished reproduction in the folder `path`. `claims` and `failures` are lists of plain rows."""

    _settings: Settings
    _report: report.Report

    def __repr__(self) -> str:
        counts = ", ".join(f"{verdict}: {count}" for verdict, count in self._report["predictions"].items() if count)
        return f"<Reproduction in {self.path}; predictions {counts}>"

    @property
    def path(self) -> Path:
        return self._settings.out

    @property
    def page(self) -> Path:
        return self.path / report.PAGE

    @property
    def claims(self) -> list[dict[str, Any]]:
        return self._report["claims"]

    @property
    def failures(self) -> list[dict[str, Any]]:
        return self._report["failures"]

    def summary(self) -> dict[str, Any]:
        """All of report.json, and where it is."""
        return self._report | {"path": str(self.path), "page": str(self.page)}


def reproduce(
    systems: str | Iterable[str] | None = None,
    *,
    full: bool = False,
    backend: str | None = None,
    seed: int = 1001,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
) -> Reproduction:
    """Run the experiments of the papers, judge each of their claims, and write report.html and report.json.

    `systems` are any of ring, lattice, polychrony and lsm; the default is all. `full` adds the largest experiments.
    Sweeps run on the compiled kernel and the rest on NEST, or on Brian2 if NEST is not installed; `backend` puts all
    of them on one simulator. What an earlier run stored in `out` is not run again. An experiment that fails raises
    nothing: the others go on, and it is listed in the answer's `failures`. The default `seed` is none of those on
    which the networks were calibrated.
    """
    names, seed = _systems(systems), checks.whole("seed", seed, least=0)
    if not isinstance(full, bool):
        raise ValidationError("full", f"expected True or False, got {full!r}")
    if backend is not None:
        loading.require(backend)
    check_resources(workers, scheduler)
    folder = Path(tempfile.mkdtemp(prefix="reverbnet-")) if out is None else as_path("out", out)
    settings = Settings(out=folder, full=full, backend=backend, seed=seed, workers=workers, scheduler=scheduler)
    if out is None:  # the answer holds the settings, so the folder lasts as long as it does
        weakref.finalize(settings, shutil.rmtree, folder, ignore_errors=True)
    with report.reserved(folder):
        chapters = [Chapter(PAPERS[name], settings) for name in names]
        _take_steps(chapters, progress)
        content = report.assembled(chapters, settings)
        report.write(content, folder)
    return Reproduction(settings, content)


def _systems(systems: Any) -> list[str]:
    """In the report's order."""
    if systems is None:
        return list(PAPERS)
    listed = list(systems) if isinstance(systems, Iterable) and not isinstance(systems, str) else [systems]
    if not listed:
        raise ValidationError("systems", f"expected one or more of {', '.join(PAPERS)}; got none")
    asked = {checks.one_of("systems", name, PAPERS) for name in listed}
    return [name for name in PAPERS if name in asked]


def _take_steps(chapters: Sequence[Chapter], progress: bool) -> None:
    pending = {f"{one.paper.system}: {step.name}": (one, step) for one in chapters for step in one.pending()}
    if progress:
        total = sum(len(chapter.steps) for chapter in chapters)
        resumed = [f"{total - len(pending)} of {total} experiments are kept from an earlier run"] * (
            len(pending) < total
        )
        for line in report.notices() + resumed:
            print(line, file=sys.stderr)
    with overall("Reproducing", {name: step.seconds for name, (_, step) in pending.items()}, progress) as during:
        for name, (chapter, step) in pending.items():
            with during(name):
                chapter.take(step)
