"""A paper's claim, and the verdict on it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from reverbnet.reproduction.evidence import Evidence, Missing
from reverbnet.reproduction.rules import Rule

REPRODUCED, DIFFERS, NOT_RUN, FAILED = VERDICTS = ("reproduced", "differs", "not run at this size", "failed")
KNOWN, OPEN = CAUSES = ("known", "open")
PREDICTION, CALIBRATION, RESTATED = "prediction", "calibration", "restated"
KINDS = {
    PREDICTION: "Could have failed: nothing of ours was chosen to give it, and no other row implies it.",
    CALIBRATION: "A rule or a value that the paper leaves open was chosen to give it.",
    RESTATED: "Cannot fail by itself: a parameter, arithmetic, what other rows imply, or words too loose to test.",
}


class Measured(NamedTuple):
    """Our value, with a remark on what it was measured over; or None, with the reason."""

    value: Any
    detail: str


class Known(NamedTuple):
    """The explanation of a difference whose cause this run shows. One given as plain text leaves it open."""

    text: str


class Standing(NamedTuple):
    """What agreement with a claim is worth, and why it is worth less than a prediction's."""

    kind: str = PREDICTION
    reason: str | None = None


calibrated, restated = partial(Standing, CALIBRATION), partial(Standing, RESTATED)


@dataclass(frozen=True)
class Claim:
    """`measure` gives our value, or None if the run has none. `why` is what we know of a difference."""

    key: str
    source: str
    text: str
    rule: Rule
    measure: Callable[[Evidence], Any]
    why: str | Known | Callable[[Evidence], str | Known] = "We know of no cause."
    standing: Standing = field(default_factory=Standing)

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
            return outcome | {"ours_text": "none", "detail": None} | _difference(why)
        outcome["ours_text"] = self.rule.spell(ours)
        if self.rule.accepts(ours):
            return outcome | {"verdict": REPRODUCED}
        return outcome | _difference(self.why(evidence) if callable(self.why) else self.why)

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
            "kind": self.standing.kind,
            "kind_reason": self.standing.reason,
            **dict.fromkeys(("ours", "ours_text", "detail", "backend", "verdict", "explanation", "cause")),
            **outcome,
        }


def _difference(why: str | Known) -> dict[str, str]:
    cause, text = (KNOWN, why.text) if isinstance(why, Known) else (OPEN, why)
    return {"verdict": DIFFERS, "cause": cause, "explanation": text}


def tallies(claims: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The counts of judged claims: the verdicts on all and on each kind, and the causes of the differences."""

    def counted(key: str, values: Sequence[str], kind: str | None = None) -> dict[str, int]:
        counts = Counter(claim[key] for claim in claims if kind in (None, claim["kind"]))
        return {value: counts[value] for value in values}

    return {
        "verdicts": counted("verdict", VERDICTS),
        "predictions": counted("verdict", VERDICTS, PREDICTION),
        "differences": counted("cause", CAUSES),
        "kinds": {
            kind: {"verdicts": counted("verdict", VERDICTS, kind), "differences": counted("cause", CAUSES, kind)}
            for kind in KINDS
        },
    }


def headline(counts: dict[str, Any]) -> str:
    """Of `tallies`. Only predictions count."""
    verdicts, causes = counts["predictions"], counts["kinds"][PREDICTION]["differences"]
    judged = verdicts[REPRODUCED] + verdicts[DIFFERS]
    text = f"Of {judged} prediction{'s' * (judged != 1)} that could have failed, this run reproduces "
    text += f"{verdicts[REPRODUCED]} and differs on {verdicts[DIFFERS]}"
    return text + (f": {causes[KNOWN]} with a known cause, and {causes[OPEN]} open." if verdicts[DIFFERS] else ".")


def share(part: int, whole: int, what: str) -> Measured:
    """In per cent."""
    return Measured(100 * part / whole if whole else None, f"{part:,} of {whole:,} {what}")
