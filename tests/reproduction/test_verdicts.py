import pytest

from reverbnet.reproduction.claims import Claim, Known, calibrated, headline, restated, share, tallies
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.rules import about, bounded, exactly, ordered, printed, runs
from reverbnet.reproduction.steps import Step


@pytest.mark.parametrize(
    ("rule", "accepted", "refused"),
    [
        (exactly(485), [485], [483, 486]),
        (exactly({"3": 1}), [{"3": 1}], [{"3": 2}, {"3": 1, "6": 1}]),
        (printed("3.46"), [3.455, 3.4689], [3.4549, 3.47]),
        (printed("4.1e4"), [40_500, 41_999], [40_499, 42_000]),
        (printed("25", "81"), [[25.36, 80.71]], [[6.34, 20.18], [25.36, 82]]),
        (about(130), [104, 156, [110, 150]], [103.9, 156.1, [110, 160]]),
        (bounded("many", least=10), [10, 100], [9.99]),
        (bounded("few", most=10), [0, 10], [10.01]),
        (ordered("greater"), [[1.1, 1]], [[1, 1], [0.9, 1]]),
        (ordered("much lower", greater=False, by=10), [[0.8, 1]], [[0.95, 1], [1.2, 1]]),
    ],
)
def test_a_rule_has_two_sides(rule, accepted, refused):
    assert all(map(rule.accepts, accepted))
    assert not any(map(rule.accepts, refused))


def test_values_are_spelled_for_reading():
    assert printed("4.1e4").text == "41,000"
    assert runs([1, 15, 16, 17]) == "1, 15–17"
    assert share(1, 2000, "runs") == (0.05, "1 of 2,000 runs")


@pytest.mark.parametrize("ours", [99.999, 100.001])
def test_a_near_miss_is_not_spelled_as_the_published_value(ours):
    row = judged(exactly(100, "%"), {"sweep": {"value": ours}})
    assert row["ours_text"] != row["published_text"]


def judged(rule, facts, planned=("sweep",)):
    steps = [Step(name=name, backend="nest", folder=None, run=None, seconds=1) for name in planned]
    claim = Claim("key", "§1", "A value", rule, lambda evidence: evidence["sweep"]["value"], "Why.")
    return claim.judged(Evidence(steps, facts))


@pytest.mark.parametrize(
    ("facts", "planned", "verdict", "backend", "explanation"),
    [
        ({"sweep": {"value": 102}}, ["sweep"], "reproduced", "nest", None),
        ({"sweep": {"value": 101}}, ["sweep"], "differs", "nest", "Why."),
        ({"sweep": {"value": None}}, ["sweep"], "differs", "nest", "This run has no such value."),
        ({}, ["sweep"], "failed", None, None),
        ({}, [], "not run at this size", None, None),
    ],
)
def test_the_verdict_follows_from_the_facts(facts, planned, verdict, backend, explanation):
    row = judged(exactly(102), facts, planned)
    assert (row["verdict"], row["backend"], row["explanation"]) == (verdict, backend, explanation)


def test_the_headline_counts_only_predictions_and_parts_their_differences():
    def row(ours, **more):
        return Claim("key", "§1", "A value", exactly(1), lambda _: ours, **more).judged(Evidence([], {}))

    rows = [
        row(1),
        row(2, why=lambda _: Known("A slip.")),
        row(2, why="Perhaps the weights."),
        row(None),
        row(1, standing=calibrated("Chosen.")),
        row(1, standing=restated("A sum.")),
        row(2, why=Known("A slip."), standing=restated("A sum.")),
    ]
    counts = tallies(rows)
    assert [one["cause"] for one in rows] == [None, "known", "open", "open", None, None, "known"]
    assert (counts["verdicts"]["reproduced"], counts["differences"]) == (3, {"known": 2, "open": 2})
    assert headline(counts) == (
        "Of 4 predictions that could have failed, this run reproduces 1 and differs on 3: "
        "1 with a known cause, and 2 open."
    )
