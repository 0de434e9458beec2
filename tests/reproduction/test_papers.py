"""The four papers' own plans, claims and figures, on those of their experiments that are quick, or on smaller ones."""

import shlex
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import typer

from reverbnet import reproduce
from reverbnet.analysis.liquid.scores import chance_of
from reverbnet.cli.main import application
from reverbnet.models import Lattice
from reverbnet.protocols import RateCode
from reverbnet.reproduction.evidence import Evidence
from reverbnet.reproduction.papers import lattice, lsm, polychrony, ring
from reverbnet.reproduction.papers.polychrony_runs import COUNTS, FEW_STIMULI
from reverbnet.reproduction.run import PAPERS
from reverbnet.reproduction.steps import Settings

from support import stepper
from support.sweeps import swept


def only(paper, wanted):
    return replace(paper, plan=lambda settings: [step for step in paper.plan(settings) if wanted(step.name)])


def by_key(reproduction):
    assert not reproduction.failures
    return {claim["key"]: claim for claim in reproduction.claims}


def sources(reproduction):
    return [shown["source"] for shown in reproduction.summary()["papers"][0]["exhibits"]]


def explanations(paper, evidence):
    """Of every claim, as if it differed."""
    return [
        replace(claim, rule=replace(claim.rule, accepts=lambda _: False)).judged(evidence) for claim in paper.claims
    ]


@pytest.mark.parametrize("system", PAPERS)
def test_the_full_plan_holds_the_default_and_serves_every_claim(system, tmp_path):
    paper = PAPERS[system]
    default, full = (paper.plan(Settings(out=tmp_path, full=full)) for full in (False, True))
    assert {step.name for step in default} <= {step.name for step in full}
    assert len({step.name for step in full}) == len({step.folder for step in full}) == len(full)
    assert len({claim.key for claim in paper.claims}) == len(paper.claims)
    assert "not run at this size" not in {claim.judged(Evidence(full, {}))["verdict"] for claim in paper.claims}


def test_no_claim_counts_as_a_prediction_that_needs_no_experiment_or_was_calibrated_on():
    rows = {
        f"{system}.{claim.key}": claim.judged(Evidence([], {})) for system in PAPERS for claim in PAPERS[system].claims
    }
    assert {row["kind"] for row in rows.values() if row["backend"] == "model"} == {"restated", "calibration"}
    assert all(bool(row["kind_reason"]) != (row["kind"] == "prediction") for row in rows.values())
    for key in ("lattice.periodic", "lattice.line_1_tick.unstable", "lsm.entropy.differs", "lsm.entropy.recognised"):
        assert rows[key]["kind"] == "restated"
    for key in (
        "ring.short.periods.net_7",
        "lattice.regimes",
        "polychrony.up_to_30_stimuli.size",
        "polychrony.noise_proof.noise_20.selective",
    ):
        assert rows[key]["kind"] == "calibration"


def test_guesses_that_follow_the_activity_alone_have_their_own_level_of_chance():
    rng = np.random.default_rng(0)
    shown = np.repeat(np.arange(4), 500)
    activity = rng.poisson(np.where(shown == 0, 20, 30))
    guesses = np.where(activity < 25, 0, rng.integers(4, size=(5, len(shown))))
    assert chance_of(guesses, shown, activity) == pytest.approx(np.mean(guesses == shown), abs=0.015)
    assert np.mean(guesses == shown) > 0.35
    assert chance_of(shown[None], shown, np.ones(len(shown))) == pytest.approx(0.25)  # a leak is not explained away


@pytest.mark.parametrize("backend", [None, "brian2"])
def test_every_printed_command_is_understood_and_names_its_steps_backend(backend, tmp_path):
    commands, settings = (
        typer.main.get_command(application()).commands,
        Settings(out=tmp_path, full=True, backend=backend, seed=5),
    )
    for step in (step for paper in PAPERS.values() for step in paper.plan(settings)):
        for _, name, *arguments in map(shlex.split, step.commands):
            given = commands[name].make_context(name, arguments).params
            assert given["seed"] >= 5
            assert given.get("backend", step.backend) in (step.backend, "compiled")
        assert not backend or step.backend == backend or "nest" in step.name or "both" in step.name


def test_the_ring_reproduces_table_2_and_differs_where_it_is_known_to(papers):
    def plan(settings):
        return [
            ring.size_scan("extended", [9], settings) if "extended" in step.name else step
            for step in ring.plan(settings)
        ]

    papers(replace(ring.PAPER, plan=plan))
    done = reproduce(workers=1)
    claims = by_key(done)
    assert {claims[f"short.periods.net_{net}"]["verdict"] for net in range(1, 21)} == {"reproduced"}
    assert (claims["net_9.largest_domain"]["ours"], claims["net_9.largest_domain"]["verdict"]) == (193_607, "differs")
    assert claims["short.greatest_condensation"]["explanation"].endswith("is 690.4, which agrees.")
    assert claims["short.plateau_condensation"]["explanation"].endswith("still differs by up to 0.7 %.")
    assert claims["extended.most_regimes"]["verdict"] == "not run at this size"
    assert sources(done) == [shown.source for shown in ring.PAPER.exhibits]
    agreement = done.summary()["agreement"]
    assert [(*row["backends"], row["identical"]) for row in agreement[1:]] == [
        ("compiled", "brian2", True),
        ("compiled", "nest", True),
        ("brian2", "nest", True),
    ]
    assert (done.path / agreement[-1]["file"]).is_file()


def test_the_lattice_reproduces_its_counts_and_differs_where_it_is_known_to(papers, monkeypatch):
    monkeypatch.setattr(lattice, "run_routes", partial(lattice.run_routes, most=750))
    monkeypatch.setattr(lattice, "_firings_on_the_way", lambda result: [0, 1])
    papers(only(lattice.PAPER, lambda name: name in ("time constants", "stability", "routes")))
    done = reproduce(workers=1)
    claims = by_key(done)
    assert sources(done) == [shown.source for shown in lattice.PAPER.exhibits]
    assert {claims[f"regime_{number}.route"]["verdict"] for number in (83, 34, 96)} == {"reproduced"}
    for key in ("regimes", "dead", "periods", "regime_6.relaxation", "line_1_tick.stable", "voltage_1_step.stable"):
        assert claims[key]["verdict"] == "reproduced"
    assert claims["periodic_share"]["ours"] == pytest.approx(100 * 285_290 / 390_625)
    assert (claims["slow_leak.regimes"]["ours"], claims["slow_leak.regimes"]["verdict"]) == (502, "differs")
    assert claims["slow_leak.regimes"]["cause"] == claims["slow_leak.periods"]["cause"] == "known"
    for key in ("slow_leak.window_3.regimes", "slow_leak.window_3.periods"):
        assert (claims[key]["verdict"], claims[key]["kind"]) == ("reproduced", "calibration")
    assert (
        "37 to 68, depending on their order; the published count is within"
        in (claims["line_1_tick.to_known"]["explanation"])
    )


def test_the_firings_on_the_way_to_a_cycle_are_the_plain_steppers():
    result, counts = swept(Lattice(), sample=10), []
    for triggers in result.stimuli[:].tolist():
        end, relaxation = stepper.settle(result.circuit, 10_000, triggers)
        if end != "dead":
            states = stepper.trace(result.circuit, max(triggers) + relaxation, triggers)
            counts += states[:, :9].sum(axis=0).tolist()
    assert lattice._firings_on_the_way(result) == np.bincount(counts).tolist()


def test_every_polychrony_claim_and_figure_of_the_full_size_can_be_made(monkeypatch, tmp_path):
    """One small run, under each step's counts of stimuli, stands for them all."""
    settings = Settings(out=tmp_path, full=True, workers=1)
    steps = polychrony.plan(settings)
    monkeypatch.setattr(polychrony, "RateCode", lambda: RateCode(stimuli=2, presentations=6, held_out=2))
    facts = polychrony.plan(settings)[0].take().facts
    (run,) = facts["runs"]
    assert (run["stimuli"], run["found"], run["responses"]) == (2, 2, 16)
    counts = {
        step.name: COUNTS.get(step.name, COUNTS[FEW_STIMULI] if "delays" in step.name else [10]) for step in steps
    }
    found = {
        name: facts | {"runs": [run | {"stimuli": count, "found": count} for count in counts[name]]} for name in counts
    }
    for name in ("noise of 50 Hz", "noise-proof network, noise of 50 Hz"):
        found[name]["runs"][0] |= {"noise": 50, "ceaseless": 16, "ceaseless_share": 1}
    found["stimuli of 300 nodes"]["runs"][0]["mean_size"] *= 10
    evidence = Evidence([polychrony.plan(settings)[0], *steps[1:]], found)
    assert all(row["explanation"] and row["ours"] is not None for row in explanations(polychrony.PAPER, evidence))
    assert all(shown.shown(evidence, tmp_path) for shown in polychrony.PAPER.exhibits)

    found["noise of 30 Hz"]["runs"][0] |= {"found": 0, "mean_strength": 0.0}
    (weaker,) = (claim.judged(evidence) for claim in polychrony.PAPER.claims if claim.key == "noise_30.strength")
    assert weaker["verdict"] == "differs"
    assert weaker["explanation"] == "This run has no such value: 0 of 10 stimuli have a group."


def test_every_liquid_claim_and_figure_can_be_made(papers, monkeypatch):
    monkeypatch.setattr(lsm, "VERSIONS", 8)
    papers(only(lsm.PAPER, lambda name: name == "patterns"))
    done = reproduce(workers=1)
    claims, (step,) = by_key(done), done.summary()["steps"]
    assert {claim["backend"] for claim in claims.values()} == {"model", "nest"}
    assert claims["entropy.bins"]["ours"] == pytest.approx(100 * step["facts"]["bin_dependence"]["largest_change"])
    assert sources(done) == [shown.source for shown in lsm.PAPER.exhibits]
    evidence = Evidence(lsm.plan(Settings(out=done.path)), {"patterns": step["facts"]})
    assert all(row["explanation"] and row["ours"] is not None for row in explanations(lsm.PAPER, evidence))
