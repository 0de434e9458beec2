import csv
import json
import textwrap
from pathlib import Path

import pytest

from reverbnet.comparison.compare import compare
from reverbnet.models.errors import ValidationError
from reverbnet.scripts.launching import ScriptError

from support import browser, command
from support.folders import contents

STYLES = Path(__file__).parent / "styles"
EXAMPLE = Path(__file__).parents[2] / "examples" / "stock_pynn_model.py"

# Importing a simulator takes longer than all five scripts, so they share a process.
ALL_STYLES = f"""
    import runpy, sys
    sys.path.append({str(STYLES / "microcircuit")!r})
    for name in ("balanced", "synfire", "stdp", "microcircuit/microcircuit", "trials"):
        runpy.run_path({str(STYLES)!r} + f"/{{name}}.py", run_name="__main__")
    sys.argv.pop(1)  # the simulator, which get_simulator put there
    runpy.run_path({str(EXAMPLE)!r}, run_name="__main__")
"""

PLANTED = """
    import matplotlib
    matplotlib.use("TkAgg")
    import matplotlib.pyplot as plt
    import pyNN.neuron as sim

    sim.setup(timestep=0.5, min_delay=0.5, spike_precision="on_grid")
    ours = hasattr(sim, "BindingNeuron")
    cells = sim.Population(3, sim.IF_curr_exp(i_offset=1.0 if ours else 2.0), label="<img src=x onerror=alert(1)> $a^")
    cells[:1].record("spikes")
    sim.run(200.0)
    print("sees", len(cells.get_data().segments[0].spiketrains))
    open("result.txt", "w").write(str(ours))
    plt.figure()
    plt.show()
    input("Press Enter")
"""


def script(folder, text):
    (folder / "model.py").write_text(textwrap.dedent(text))
    return folder / "model.py"


def test_scripts_in_five_published_styles_run_unchanged_and_alike_on_both(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    comparison = compare(script(tmp_path, ALL_STYLES), args=["--duration", 50], out="out")
    assert (comparison.identical, comparison.cause, comparison.matters) == (True, None, False)
    said = [line for line in capfd.readouterr().err.splitlines() if line]
    on_brian2, on_nest = said[:6], said[6:]
    assert on_brian2 == on_nest
    results = {line.split()[0]: line.split()[1:] for line in on_nest}
    assert results["balanced"][1] == "10"  # it sees no more than it recorded
    assert (results["synfire"][0], results["stdp"][0]) == ("20", "3")
    assert float(results["stdp"][1]) > 0
    assert all(float(count) > 0 for count in results["microcircuit"])
    assert 0 < int(results["trials"][0]) < int(results["trials"][1]) < int(results["trials"][2])

    with (tmp_path / "out" / "spikes.csv").open() as table:
        fired = [row["population"] for row in csv.DictReader(table) if row["backend"] == "nest"]
    assert {"I_net", "packet, trial 2", "layer 0, trial 2", "L4I, trial 4"} < set(fired)
    assert [fired.count(f"cells, trial {number}") for number in (5, 6, 7)] == list(map(int, results["trials"]))
    files = contents(tmp_path / "out" / "files")
    assert {"nest/Results/balanced.pkl", "brian2/weights_brian2.txt", "nest/spikes.pkl"} < files.keys()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.py", "out"]


def test_the_command_explains_a_difference_on_one_page_and_fails_if_asked(tmp_path):
    (tmp_path / "result.txt").write_text("mine")
    options = ("--backends", "nest,pyNN.nest", "--fail-on", "statistics", "--json")
    done = command.run("compare", script(tmp_path, PLANTED), *options, cwd=tmp_path, timeout=300)
    assert (done.returncode, done.stderr.count("sees 1")) == (1, 2), done.stderr
    answer = json.loads(done.stdout)
    assert (answer["identical"], answer["cause"], answer["matters"], answer["neurons"]) == (False, "network", True, 3)
    assert answer["between_seeds"]["is_random"] is False
    folder = Path(answer["path"])
    written = [path / "result.txt" for path in (tmp_path, folder / "files/nest", folder / "files/pyNN.nest")]
    assert [file.read_text() for file in written] == ["mine", "True", "False"]
    assert {"rasters.png", "divergence.png", "distributions.png", "traces.png"} < contents(folder).keys()
    with browser.chromium() as chromium, browser.opened(chromium, Path(answer["page"]), width=400) as page:
        assert page.inner_text(".answer").startswith("Yes.")
        assert "i_offset is 1 on nest, 2 on pyNN.nest" in page.inner_text(".cause")
        assert "<img src=x onerror=alert(1)> $a^" in page.inner_text("main")
        assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 500)") == [True] * 4
        assert not browser.clipped(page)


def test_trials_in_worker_processes_are_compared_in_the_order_of_their_tasks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = """
        import multiprocessing
        import pyNN.nest as sim

        def trial(size):
            sim.setup(timestep=0.5, min_delay=0.5, spike_precision="on_grid")
            late = size == 3 and not hasattr(sim, "BindingNeuron")
            sim.Population(size, sim.SpikeSourceArray(spike_times=[2.0 + late]), label="source")
            sim.run(5.0)

        with multiprocessing.get_context("fork").Pool(3) as pool:
            pool.map(trial, [1, 2, 3])
    """
    comparison = compare(script(tmp_path, text), backends="nest,pyNN.nest", seeds=0)
    assert comparison.spikes == {"nest": 6, "pyNN.nest": 6}
    assert (comparison.first_divergence.population, comparison.cause) == ("source, trial 3", "input")


def test_a_script_that_fails_or_simulates_nothing_leaves_no_comparison(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ScriptError, match="exit code 5 on brian2") as failure:
        compare(script(tmp_path, "open('half', 'w'); raise SystemExit(5)"), out="out")
    assert failure.value.exit_code == 5
    with pytest.raises(ValidationError, match="ran no PyNN population on brian2"):
        compare(script(tmp_path, ""), out="out")
    with pytest.raises(ValidationError, match="duration: does not apply"):
        compare("model.py", 10.0)
    assert "expected one of spikes, statistics" in command.refusal("compare", "model.py", "--fail-on", "rates")
    assert [path.name for path in tmp_path.iterdir()] == ["model.py"]
