"""A notebook that uses Brian2 or NEST before, between and after our calls behaves as it does without them."""

import os
import subprocess
import sys

import numpy as np
import pytest

from reverbnet import backends, models, protocols
from reverbnet.backends import loading
from reverbnet.backends.importing import import_brian2, import_nest
from reverbnet.backends.nest import hosting
from reverbnet.models.errors import BackendError

from support.scenarios import counters, join, sources, trains

_AFTERWARDS = """
import keyword, logging, os, random, signal, sys, warnings
import numpy as np
from reverbnet import backends

def process():
    return (
        warnings.showwarning, list(warnings.filters), sys.excepthook, signal.getsignal(signal.SIGINT), np.geterr(),
        sys.getdlopenflags(), dict(os.environ), list(keyword.kwlist), list(logging.getLogger("py.warnings").handlers),
        list(logging.root.handlers), "matplotlib.pyplot" in sys.modules, random.getstate(),
        np.random.get_state()[1].tolist(),
    )

modules = [backends.load(name) for name in ("brian2", "nest")]
before = process()
for sim in modules:
    sim.setup(timestep=0.5)
    cell = sim.Population(1, sim.IF_curr_delta())
    sim.Projection(cell, cell, sim.AllToAllConnector())
    sim.run(1.0)
    sim.end()
assert process() == before, [(old, new) for old, new in zip(before, process()) if old != new]

from brian2 import *
import brian2, nest
assert plot is sys.modules["matplotlib.pyplot"].plot and brian2.core is sys.modules["brian2.core"]
assert exp is brian2.units.unitsafefunctions.exp and NeuronGroup(1, "").name == "neurongroup"
assert sys.excepthook.__name__ == "brian_excepthook" and warnings.showwarning.__module__ == "logging"
assert sys.getdlopenflags() & os.RTLD_GLOBAL
assert (nest.network_size, nest.biological_time, nest.resolution, nest.rng_seed) == (0, 0, 0.1, 143202461)
"""


def chain(sim):
    sim.setup(timestep=0.1)
    cells = counters(sim, v_thresh=1 + 1e-9)
    join(sim, sources(sim, [0.0, 0.3]), cells, weight=1.0)
    sim.run(1.0)
    return trains(cells)


def regimes(backend):
    result = protocols.sweep(models.Lattice(window=1), backend=backend, workers=1)
    return [regime.period for regime in result.regimes], result.dead


def test_importing_a_simulator_has_its_effects_only_once_the_user_does_it(tmp_path):
    done = subprocess.run([sys.executable, "-c", _AFTERWARDS], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_users_brian2_preferences_and_device_neither_apply_nor_change(monkeypatch):
    brian2, expected = import_brian2(), regimes("compiled")
    theirs = {"core.default_float_dtype": np.float32, "core.default_integer_dtype": np.int8, "codegen.target": "cython"}
    for name, value in theirs.items():
        monkeypatch.setitem(brian2.prefs.prefs, name, value)
    brian2.set_device("cpp_standalone", directory=None)
    try:
        device, before = brian2.get_device(), dict(brian2.prefs)
        with np.errstate(all="raise"):
            assert chain(backends.load("brian2")) == [[0.4]]
        assert regimes("brian2") == expected
        assert (brian2.get_device(), dict(brian2.prefs), device.code_objects) == (device, before, {})
    finally:
        brian2.set_device("runtime")


@pytest.fixture
def nest():
    """NEST as a user finds it, and as they should leave it."""
    backends.load("nest").setup()
    module = import_nest()
    module.ResetKernel()
    yield module
    backends.load("nest").setup()
    module.ResetKernel()


def test_the_users_nest_network_runs_on_as_if_we_had_not_been_there(nest):
    def theirs(meanwhile):
        nest.ResetKernel()
        nest.set(resolution=0.25, rng_seed=7)
        nest.SetDefaults("iaf_psc_delta", {"refractory_input": True, "V_min": 5.0, "V_th": 9.0, "V_reset": 6.0})
        noise, cell = nest.Create("poisson_generator", params={"rate": 4000.0}), nest.Create("iaf_psc_exp")
        nest.Connect(noise, cell)
        for _ in range(2):
            meanwhile()
            nest.Simulate(5.0)
        return cell.V_m, nest.network_size

    def ours():
        assert chain(backends.load("nest")) == [[0.4]]
        assert regimes("nest") == expected

    expected = regimes("compiled")
    assert theirs(ours) == theirs(lambda: None)


def test_settings_and_defaults_of_an_empty_kernel_stay(nest):
    nest.set(resolution=0.5, local_num_threads=2, print_time=False, wfr_tol=0.5)
    assert hosting.call(lambda: nest.resolution) == 0.1
    assert (nest.resolution, nest.local_num_threads, nest.wfr_tol) == (0.5, 2, 0.5)
    nest.CopyModel("iaf_psc_exp", "mine", {"I_e": 5000.0})
    sim = backends.load("nest")
    cell = sim.Population(1, sim.native_cell_type("mine")())
    cell.record("spikes")
    sim.run(1.0)
    assert (trains(cell), nest.GetDefaults("mine", "I_e"), nest.network_size) == ([[0.8]], 5000.0, 0)
    sim.Population(1, sim.native_cell_type("mine")(C_m=-1.0))
    with pytest.raises(BackendError, match="Capacitance"):
        sim.run(1.0)


def test_a_module_that_the_user_has_installed_is_used(nest):
    from reverbnet.backends.nest import extension

    sim = backends.load("nest")
    for _ in range(2):  # as on PyNN, setup() unloads it
        sim.setup()
        nest.Install(str(extension.library(extension.SOURCES / "synapses.cpp")))
        cell, kind = counters(sim), sim.native_synapse_type("reverbnet_stochastic")(weight=50_000.0, U=1.0, n=2.0)
        sim.Projection(sources(sim, [0.5]), cell, sim.AllToAllConnector(), kind)
        sim.run(2.0)
        assert trains(cell) == [[1.5]]


def test_our_own_simulations_leave_the_users_pynn_simulation_alone(sim):
    cell = counters(sim)
    join(sim, sources(sim, [0.5, 1.5]), cell)
    sim.run(1.0)
    with loading.borrowed(sim.simulator.name.lower()) as ours:
        assert chain(ours) == [[0.4]]
    sim.run(1.0)
    assert trains(cell) == [[0.6, 1.6]]
    assert counters(sim).label == f"population{int(cell.label.removeprefix('population')) + 2}"


_ON_THREADS = """
from threading import Thread
from reverbnet import backends

sim = backends.load("nest")
def start(threads):
    global cells
    sim.setup(threads=threads)
    cells = sim.Population(4, sim.IF_curr_exp(i_offset=2.0))
    cells.record("spikes")
    sim.run(5.0)

start(1)
for work in (lambda: start(1), lambda: start(2), lambda: sim.run(5.0)):
    thread = Thread(target=work)
    thread.start()
    thread.join()
print(cells.mean_spike_count())
"""


def test_nest_can_be_used_from_one_thread_after_another():
    """Each new thread starts with OpenMP's default number of threads, whatever NEST has set."""
    environment = os.environ | {"OMP_NUM_THREADS": "8"}
    assert subprocess.check_output([sys.executable, "-c", _ON_THREADS], env=environment, text=True).strip() == "1.0"
