import gc
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from reverbnet import StoreError, ValidationError, reproduce
from reverbnet.protocols.running import progress
from reverbnet.protocols.running.chunks import run_chunks
from reverbnet.protocols.storage.claim import claimed
from reverbnet.reproduction.claims import Claim
from reverbnet.reproduction.exhibits import Chart
from reverbnet.reproduction.rules import exactly

from support.toy_papers import draw, toy_paper

WITHOUT_NEST = """
import sys
sys.modules["nest"] = None
from dataclasses import replace
from reverbnet.cli.main import main
from reverbnet.reproduction.run import PAPERS
from support.toy_papers import toy_paper

paper = PAPERS["lattice"]
PAPERS["lattice"] = replace(paper, plan=lambda settings: [s for s in paper.plan(settings) if s.backend == "brian2"])
PAPERS["ring"] = toy_paper("ring", study=lambda result: 1 / 0)
main()
"""


def verdicts(reproduction):
    return [claim["verdict"] for claim in reproduction.claims]


def counting(calls):
    return lambda result: calls.append(result.name) or {}


def test_names_select_systems_and_the_report_is_the_answer(papers, tmp_path, capfd):
    papers(toy_paper("a"), toy_paper("b"), toy_paper("c"))
    done = reproduce(["c", "a", "c"], out=tmp_path, seed=3)
    summary = done.summary()
    assert summary["command"] == "reverbnet reproduce a c --seed 3"
    assert verdicts(done) == ["reproduced", "differs", "not run at this size"] * 2
    assert summary["verdicts"] == {"reproduced": 2, "differs": 2, "not run at this size": 2, "failed": 0}
    stored = (tmp_path / "report.json").read_text()
    assert json.loads(stored) | {"path": str(tmp_path), "page": str(done.page)} == summary
    assert str(tmp_path) not in stored + done.page.read_text(encoding="utf-8")
    assert not (tmp_path / "b").exists()
    assert capfd.readouterr() == ("", "")


def test_the_full_size_goes_on_from_the_default_even_in_a_moved_folder(papers, tmp_path, capsys):
    papers(toy_paper("a", counting(calls := [])))
    reproduce(out=tmp_path / "here")
    done = reproduce(full=True, out=shutil.move(tmp_path / "here", tmp_path / "there"), progress=True)
    assert verdicts(done) == ["reproduced", "differs", "reproduced"]
    assert len(calls) == len(set(calls)) == 2
    assert "1 of 2 experiments are kept" in capsys.readouterr().err


def test_another_seed_or_backend_is_run_beside_the_first(papers, tmp_path):
    papers(toy_paper("a", counting(calls := [])))
    for options in ({}, {"seed": 1}, {"backend": "nest"}, {}):
        assert reproduce(out=tmp_path, **options).claims[0]["backend"] == options.get("backend", "compiled")
    assert len(calls) == 3


def test_altered_facts_and_lost_figures_are_made_again(papers, tmp_path):
    papers(toy_paper("a", draw))
    first = reproduce(out=tmp_path).claims
    (facts,), (figure,) = tmp_path.rglob("facts.json"), tmp_path.rglob("raster.png")
    facts.write_text(facts.read_text().replace('"regimes": 8', '"regimes": 9'))
    assert reproduce(out=tmp_path).claims == first
    figure.unlink()
    assert not reproduce(out=tmp_path).failures
    assert figure.exists()


def test_a_failure_loses_no_other_system_and_is_tried_again(papers, tmp_path):
    papers(toy_paper("a", lambda result: 1 / 0), toy_paper("b", counting(calls := [])))
    done = reproduce(out=tmp_path)
    assert verdicts(done)[:2] == ["failed", "failed"]
    assert verdicts(done)[3:5] == ["reproduced", "differs"]
    (failure,) = done.failures
    assert (failure["system"], failure["part"], failure["error"]) == (
        "a",
        "net 2",
        "ZeroDivisionError: division by zero",
    )
    papers(toy_paper("a"), toy_paper("b", counting(calls)))
    assert not reproduce(out=tmp_path).failures
    assert len(calls) == 1


def test_a_claim_or_figure_that_fails_costs_only_itself(papers, tmp_path):
    paper, broken = toy_paper("a"), lambda evidence: evidence["net 2"]["absent"]
    claims = [Claim("broken", "§2", "Absent", exactly(1), broken), *paper.claims]
    papers(replace(paper, claims=claims, exhibits=[Chart("Figure 2", "", "chart", broken), *paper.exhibits]))
    done = reproduce(out=tmp_path)
    assert verdicts(done)[:2] == ["failed", "reproduced"]
    assert [failure["part"] for failure in done.failures] == ["Absent", "Figure 2"]
    assert [shown["source"] for shown in done.summary()["papers"][0]["exhibits"]] == ["Table 1"]


def test_an_interrupted_run_keeps_its_experiments(papers, tmp_path):
    def interrupt(result):
        raise KeyboardInterrupt

    first = toy_paper("a", counting(calls := []))
    papers(first, toy_paper("b", interrupt))
    with pytest.raises(KeyboardInterrupt):
        reproduce(out=tmp_path)
    papers(first, toy_paper("b"))
    assert not reproduce(out=tmp_path).failures
    assert len(calls) == 1


def test_without_a_folder_the_report_lasts_as_long_as_the_answer(papers):
    papers(toy_paper("a"))
    done = reproduce("a")
    page = done.page
    assert page.exists()
    del done
    gc.collect()
    assert not page.parent.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"systems": ["ring", "liquid"]}, "systems: expected one of ring, lattice, polychrony, lsm; got 'liquid'"),
        ({"systems": []}, "systems: expected one or more"),
        ({"systems": 3}, "systems: "),
        ({"full": "no"}, "full: "),
        ({"backend": "compiled"}, "backend: "),
        ({"seed": -1}, "seed: "),
        ({"workers": 0}, "workers: "),
    ],
)
def test_bad_input_writes_nothing(options, message, tmp_path):
    with pytest.raises(ValidationError, match=message):
        reproduce(**options, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_folder_of_the_users_or_in_use_is_refused(tmp_path):
    with claimed(tmp_path), pytest.raises(StoreError, match="in use"):
        reproduce(out=tmp_path)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(StoreError, match="is not a reproduction"):
        reproduce(out=tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_the_command_runs_on_brian2_without_nest_and_tells_of_a_failure(tmp_path):
    script = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r})\n{WITHOUT_NEST}"
    command = [sys.executable, "-c", script, "reproduce", "lattice", "ring", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    report, (first, *between, last) = json.loads(done.stdout), done.stderr.splitlines()
    assert done.returncode == 1
    assert first.startswith("NEST is not installed, so Brian2")
    assert all(line.startswith("Reproducing") for line in between)
    assert last == "reverbnet: ring failed in “net 2”: ZeroDivisionError: division by zero"
    assert first in report["notices"]
    assert "NEST is not installed" in (tmp_path / "results/reproduce/report.html").read_text(encoding="utf-8")
    (floating,) = (claim for claim in report["claims"] if claim["key"] == "floating_point")
    assert (floating["backend"], floating["verdict"]) == ("brian2", "reproduced")


def test_overall_progress_follows_quiet_chunks_and_corrects_its_pace(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])

    def work(index):
        now[0] += 1000

    with progress.overall("All", {"short": 1000, "long": 3000}) as during:
        for name, chunks in (("short", 2), ("long", 6)):
            with during(name):
                list(run_chunks(work, range(chunks), workers=1))
    *lines, last = capsys.readouterr().err.splitlines()
    shares = [int(re.search(r"(\d+)%", line)[1]) for line in lines]
    assert shares == sorted(set(shares))
    assert len(shares) == 8
    assert re.fullmatch(r"All \(short\): 22%, 1:5\d:\d\d left", lines[1])  # twice as slow as expected, and more
    assert last == "All: 100%, took 2:13:20"


def test_a_long_name_leaves_room_for_the_time_left_in_a_narrow_terminal(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "70")
    with progress.overall("All", {"long " * 30: 100, "next": 100}) as during, during("long " * 30):
        pass
    assert re.search(r"━.*0%.* left All \(long", capsys.readouterr().err)
