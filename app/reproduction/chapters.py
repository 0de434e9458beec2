"""One paper's part of a reproduction: its steps taken, its claims judged, its figures drawn."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from reverbnet.models.errors import ReverbnetError
from reverbnet.reproduction import agreement
from reverbnet.reproduction.claims import tallies
from reverbnet.reproduction.evidence import Evidence, Missing
from reverbnet.reproduction.papers.paper import Paper
from reverbnet.reproduction.steps import Settings, Step

Row = dict[str, Any]


class Chapter:
    """Whatever goes wrong is noted in `failures`, and costs only what depends on it."""

    def __init__(self, paper: Paper, settings: Settings) -> None:
        self.paper, self._settings = paper, settings
        self.failures: list[Row] = []
        self.steps = paper.plan(settings)
        self._outcomes = {step.name: kept for step in self.steps if (kept := step.kept())}

    def pending(self) -> list[Step]:
        return [step for step in self.steps if step.name not in self._outcomes]

    def take(self, step: Step) -> None:
        with self._surviving(step.name):
            self._outcomes[step.name] = step.take()

    def written(self) -> dict[str, list[Row]]:
        """This system's rows of each list in the report."""
        evidence = Evidence(self.steps, {name: outcome.facts for name, outcome in self._outcomes.items()})
        claims, steps = list(self._claims(evidence)), list(map(self._step_row, self.steps))
        paper = {name: getattr(self.paper, name) for name in ("title", "citation", "subject", "method")}
        lists = {
            "claims": claims,
            "papers": [paper | tallies(claims) | {"exhibits": list(self._exhibits(evidence))}],
            "agreement": list(agreement.rows(steps)),
            "steps": steps,
            "failures": self.failures,
        }
        return {name: [{"system": self.paper.system} | row for row in rows] for name, rows in lists.items()}

    def _claims(self, evidence: Evidence) -> Iterator[Row]:
        for claim in self.paper.claims:
            row = claim.failed("could not be measured")
            with self._surviving(claim.text):
                row = claim.judged(evidence)
            yield row

    def _exhibits(self, evidence: Evidence) -> Iterator[Row]:
        out = self._settings.out
        for exhibit in self.paper.exhibits:
            shown = None
            with self._surviving(exhibit.source), suppress(Missing):
                shown = exhibit.shown(evidence, out / self.paper.system)
            if shown:
                place = {"file": shown["file"].relative_to(out).as_posix()} if "file" in shown else {}
                yield {"source": exhibit.source, "caption": exhibit.caption} | shown | place

    def _step_row(self, step: Step) -> Row:
        facts, seconds = self._outcomes.get(step.name, (None, None))
        return {
            "name": step.name,
            "backend": step.backend,
            "commands": list(step.commands),
            "folder": step.folder.relative_to(self._settings.out).as_posix(),
            "seconds": seconds,
            "facts": facts,
        }

    @contextmanager
    def _surviving(self, part: str) -> Iterator[None]:
        try:
            yield
        except ReverbnetError as error:
            self.failures.append({"part": part, "error": str(error), "traceback": None})
        except Exception as error:
            described = f"{type(error).__name__}: {error}"
            self.failures.append({"part": part, "error": described, "traceback": traceback.format_exc()})
