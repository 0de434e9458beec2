import subprocess
import sys

import pytest

from support.command import refusal, run, run_json


def test_sweep_stores_what_show_reads(tmp_path):
    swept = run_json("sweep", "ring", "--net", 4, cwd=tmp_path)
    assert (swept["stimuli"], swept["dead"], swept["regimes"], swept["backend"]) == (1296, 0, 18, "compiled")
    assert (swept["periods"][0], sum(swept["domain_sizes"]), swept["replayed"]) == (11, 1296, 218)
    shown = run_json("show", swept["path"], cwd=tmp_path)
    assert {key: shown[key] for key in swept} == swept


def test_the_readable_answer_says_how_much_was_replayed(tmp_path):
    done = run("sweep", "lattice", "--rows", 2, "--weight", 4.4, "--window", 3, "--no-verify", cwd=tmp_path)
    assert "243, all in a window of 3 ticks" in done.stdout
    assert "not replayed" in done.stdout
    assert all(line.startswith(("Preparing", "Sweeping")) for line in done.stderr.splitlines())


def test_a_file_takes_options_and_a_table_of_stimuli(tmp_path):
    (tmp_path / "lines.csv").write_text("pre,post,delay,weight\n0,1,0.4,1\n1,0,0.3,1\n")
    (tmp_path / "pair.toml").write_text(
        'dt = 0.1\nlines = "lines.csv"\n[cell]\ntype = "binding"\nthreshold = 2\ntau = 1.0\n'
    )
    (tmp_path / "stimuli.csv").write_text("0,-1\n0,2\n")
    swept = run_json("sweep", "pair.toml", "--threshold", 1, "--stimuli", "stimuli.csv", "--no-verify", cwd=tmp_path)
    # The second stimulus starts two impulses round the loop, and a busy line drops one of them.
    assert (swept["periods"], swept["domain_sizes"]) == ([7], [2])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("ring --net 21", "net: expected a whole number from 1 to 20, got 21"),
        ("rings", "'rings'"),
        ("lattice --backend neuron", "compiled, brian2, nest; got 'neuron'"),
        ("ring --net 3 --threshold 0", "threshold"),
        ("lattice --tau-m -2", "tau_m"),
        ("ring --radius 0.001", "at least 2 ticks"),
        ("ring --net 3 --stimuli long", "'long'"),
        ("lattice --net 3", "--net"),
        ("lattice --rows 5 --columns 5", "--sample"),
        ("lattice --workers 0", "workers"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(arguments, cause, tmp_path):
    message = refusal("sweep", *arguments.split(), cwd=tmp_path)
    assert cause in message
    assert message.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_help_imports_no_simulator():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "reverbnet", "--help"], capture_output=True, text=True, check=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pyNN", "brian2", "nest", "numba", "matplotlib", "sklearn"}
