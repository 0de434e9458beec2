import json
import os
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from reverbnet import backends
from reverbnet.models.errors import StoreError, ValidationError
from reverbnet.scripts.launching import run_script

from support import command
from support.folders import contents

APP = Path(__file__).parents[2] / "app"

EVERY_WAY = """
    import importlib, multiprocessing, sys
    import pyNN.nest as a
    import pyNN.spiNNaker
    import spynnaker8 as b
    import reverbnet.nest as c
    from pyNN import neuron as d
    from pyNN.brian import *
    from pyNN.nest.standardmodels.cells import IF_cond_exp as Deep
    from pyNN.neuron.random import NativeRNG as Native
    from pyNN.utility import get_script_args, get_simulator
    from reverbnet import backends
    from sibling import e

    def simulator():
        return importlib.import_module("pyNN.neuron").simulator.name

    if __name__ == "__main__":
        print(sys.argv[1:])
        f, options = get_simulator(("--like", "a simulator"), ("size", "how many"))
        print(options.simulator, options.like, options.size, get_script_args(1))
        assert a is b is c is d is e is f is pyNN.spiNNaker is backends.load("nest")
        assert Population is a.Population and Deep is a.IF_cond_exp and Native is a.NativeRNG
        print(a.__name__, a.simulator.name, hasattr(a, "BindingNeuron"), "nest" in sys.modules)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(pool.apply(simulator))
        open("made.txt", "w").close()
        sys.exit(7)
"""


def script(folder, text, name="model.py"):
    (folder / name).write_text(textwrap.dedent(text))
    return folder / name


def test_however_a_script_asks_for_its_simulator_it_gets_the_chosen_one(tmp_path):
    (home := tmp_path / "home").mkdir()
    script(home, "import pyNN.arbor as e", "sibling.py")
    done = command.run("run", script(home, EVERY_WAY), "--backend", "brian2", "--", "--like", "nest", 5, cwd=tmp_path)
    expected = ["['--like', 'nest', '5']", "brian2 nest 5 ['brian2']", "pyNN.brian2 Brian2 True False", "Brian2"]
    assert (done.returncode, done.stdout.splitlines()) == (7, expected), done.stderr
    assert (tmp_path / "made.txt").exists()


def test_the_traceback_and_exit_code_are_what_python_gives(tmp_path):
    script(tmp_path, "def build():\n    print(__name__, __file__)\n    1 / 0\nbuild()\n")
    plain = subprocess.run([sys.executable, "model.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    done = command.run("run", "model.py", "--backend", "nest", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (1, plain.stdout, plain.stderr)
    answer = command.run("run", "model.py", "--json", cwd=tmp_path)
    assert (answer.returncode, json.loads(answer.stdout)["exit_code"]) == (1, 1)


def test_a_signal_reaches_the_script_and_ends_the_command_as_it_ends_the_script(tmp_path):
    script(tmp_path, "import os, time\nprint(os.getpid(), flush=True)\ntime.sleep(60)")
    with subprocess.Popen([*command.COMMAND, "run", "model.py"], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        child = int(process.stdout.readline())
        process.terminate()
        assert process.wait(30) == -signal.SIGTERM
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


def test_the_users_own_sitecustomize_still_runs(tmp_path, monkeypatch):
    script(tmp_path, "answer = 42", "sitecustomize.py")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert run_script(script(tmp_path, "import sitecustomize, sys; sys.exit(sitecustomize.answer)"), "nest") == 42


def test_a_private_run_reads_all_as_usual_and_changes_nothing(tmp_path, monkeypatch):
    start, far = tmp_path / "project", tmp_path / "far"
    for name in (
        "data/input.txt",
        "log.txt",
        "old/a.txt",
        "stale.txt",
        "shell.txt",
        ".hidden/kept.txt",
        "../far/b.txt",
    ):
        (start / name).parent.mkdir(parents=True, exist_ok=True)
        (start / name).write_text("mine")
    (start / "link").symlink_to(far)
    model = script(
        start,
        f"""
        import glob, os, shutil, sqlite3, subprocess, tempfile
        from pathlib import Path
        import h5py

        here = Path(__file__).parent
        assert open("data/input.txt").read() == (here / "data/input.txt").read_text() == open("../far/b.txt").read()
        with open(here / "log.txt", "a") as log:
            log.write(" and more")
        assert open("log.txt").read() == "mine and more"
        shutil.rmtree(here / "old")
        os.rename("stale.txt", "moved.txt")
        assert not os.path.exists("old/a.txt") and not (here / "stale.txt").exists()
        os.makedirs(here / "old/new")
        (here / "old/new/c.txt").write_text("c")
        assert glob.glob(str(here / "old/*")) == [str(here / "old/new")]
        Path("link/b.txt").write_text("theirs")
        assert Path({str(far)!r}, "b.txt").read_text() == "theirs"
        Path(".hidden/kept.txt").write_text("theirs")
        try:
            open({str(start / "data/input.txt")!r}, "x")
        except FileExistsError:
            subprocess.run("echo theirs > shell.txt", shell=True, check=True)
        h5py.File(here / "out.h5", "w").close()
        sqlite3.connect(here / "out.db").execute("create table t (x)")
        with tempfile.NamedTemporaryFile() as file:
            subprocess.run(["cat", file.name], check=True)
        os.chdir(here / "data")
        shutil.copy("input.txt", "copy.txt")
        """,
    )
    before = contents(tmp_path)
    monkeypatch.chdir(start)
    assert run_script(model, "nest", out=tmp_path / "out") == 0
    written = contents(tmp_path / "out")
    assert {name: data for name, data in contents(tmp_path).items() if not name.startswith("out")} == before
    assert written.keys() == {
        *("log.txt", "moved.txt", "old/new/c.txt", ".hidden/kept.txt", "shell.txt", "out.h5", "out.db"),
        *("data/copy.txt", f"elsewhere{far}/b.txt"),
    }


def test_bad_input_is_refused_before_anything_runs(tmp_path):
    model = script(tmp_path, "open('ran', 'w')")
    assert "expected one of brian2, nest, pyNN" in command.refusal("run", model, "--backend", "nets", cwd=tmp_path)
    with pytest.raises(ValidationError, match=r"there is none at .*modle"):
        run_script(tmp_path / "modle.py", "nest")
    with pytest.raises(ValidationError, match="a list of arguments"):
        run_script(model, "nest", "--fast")
    with pytest.raises(StoreError, match="not a new or empty folder"):
        run_script(model, "nest", out=tmp_path)
    assert list(tmp_path.iterdir()) == [model]


@pytest.mark.parametrize("simulator", ["brian2", "nest"])
def test_a_simulator_is_imported_by_name_and_its_stub_has_every_name(simulator):
    names, sim = {}, backends.load(simulator)
    exec(f"import reverbnet.{simulator} as sim\nfrom reverbnet.{simulator} import *", names)
    assert (names["sim"], names["Population"]) == (sim, sim.Population)
    stub = {}
    exec((APP / f"{simulator}.pyi").read_text(encoding="utf-8"), stub)
    assert set(stub["__all__"]) == set(sim.__all__), "run python tests/support/stubs.py"
    assert issubclass(sim.IF_cond_exp, stub["IF_cond_exp"])
