"""A paper's claim, and the verdict on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from reverbnet.reproduction.evidence import Evidence, Missing
from reverbnet.reproduction.rules import Rule

REPRODUCED, DIFFERS, NOT_RUN, FAILED = VERDICTS = ("reproduced", "differs", "not run at this size", "failed")


class Measured(NamedTuple):
    """Our value, with a remark on what it was measured over; or None, with the reason."""

    value: Any
    detail: str


@dataclass(frozen=True)
class Claim:
    """`measure` gives our value, or None if the run has none. `known` is what we know of a difference."""

    key: str
    source: str
    text: str
    rule: Rule
    measure: Callable[[Evidence], Any]
    known: str | Callable[[Evidence], str] = "We know of no cause."

    def judged(self, evidence: Evidence) -> dict[str, Any]:
        evidence.backends.clear()
        try:
            return self._row(**self._outcome(evidence))
        except Missing as missing:
            if missing.failed:
                return self.failed(f"needs “{missing.step}”, which failed")
            return self._row(verdict=NOT_RUN, detail="needs --full")

    def _outcome(self, evidence: Evidence) -> dict[str, Any]:
        found = self.measure(evidence)
        ours, detail = found if isinstance(found, Measured) else (found, None)
        backend = ", ".join(sorted(evidence.backends)) or "model"
        outcome = {"ours": ours, "detail": detail, "backend": backend}
        if ours is None:
            why = "This run has no such value" + (f": {detail}." if detail else ".")
            return outcome | {"ours_text": "none", "detail": None, "verdict": DIFFERS, "explanation": why}
        outcome["ours_text"] = self.rule.spell(ours)
        if self.rule.accepts(ours):
            return outcome | {"verdict": REPRODUCED}
        explanation = self.known if isinstance(self.known, str) else self.known(evidence)
        return outcome | {"verdict": DIFFERS, "explanation": explanation}

    def failed(self, why: str) -> dict[str, Any]:
        return self._row(verdict=FAILED, detail=why)

    def _row(self, **outcome: Any) -> dict[str, Any]:
        return {
            "key": self.key,
            "claim": self.text,
            "source": self.source,
            "published": self.rule.published,
            "published_text": self.rule.text,
            "rule": self.rule.kind,
            "reading": self.rule.reading,
            **dict.fromkeys(("ours", "ours_text", "detail", "backend", "verdict", "explanation")),
            **outcome,
        }


def share(part: int, whole: int, what: str) -> Measured:
    """In per cent."""
    return Measured(100 * part / whole if whole else None, f"{part:,} of {whole:,} {what}")
