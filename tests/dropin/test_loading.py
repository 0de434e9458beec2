"""Loading a module, and what it leaves of the process around it."""

import subprocess
import sys

import pytest

from reverbnet import backends
from reverbnet.backends import loading
from reverbnet.backends.importing import import_brian2, import_nest
from reverbnet.models.errors import BackendError, ValidationError

from support.scenarios import counters, join, sources, trains

# The chain that ought to fire at 0.1, 0.4 and 3.3 ms, on our modules and then on PyNN's own, which stays late.
_OURS_THEN_STOCK = """
import sys
from reverbnet.backends import load

def chain(sim):
    sim.setup(timestep=0.1)
    source = sim.Population(2, sim.SpikeSourceArray(spike_times=[0.0]))
    cells = sim.Population(3, sim.IF_curr_delta())
    cells.record("spikes")
    for pre, rows in ((source, [(0, 0, 1e3, 0.1)]), (cells, [(0, 1, 1e3, 0.3), (1, 2, 1e3, 2.9)])):
        sim.Projection(pre, cells, sim.FromListConnector(rows), sim.StaticSynapse())
    sim.run(6)
    return [round(float(train[0]), 3) for train in cells.get_data().segments[0].spiketrains]

modules = load("brian2"), load("nest")
assert not {"brian2", "nest"} & sys.modules.keys()
for sim in modules:
    assert chain(sim) == [0.1, 0.4, 3.3]
assert not {"pyNN.brian2", "pyNN.nest"} & sys.modules.keys()
print("quiet until here", flush=True)
print("quiet until here", file=sys.stderr, flush=True)

import brian2, pyNN.brian2
assert brian2.prefs.codegen.target == "auto"
brian2.prefs.codegen.target = "numpy"
assert chain(pyNN.brian2) == [0.2, 0.6, 3.6]
"""


def test_a_script_prints_nothing_and_leaves_stock_pynn_as_it_was(tmp_path):
    done = subprocess.run([sys.executable, "-c", _OURS_THEN_STOCK], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("quiet until here")
    assert done.stderr.startswith("quiet until here")


def test_the_simulators_own_settings_are_left_as_they_were(sim):
    brian2, nest = import_brian2(), import_nest()
    before = dict(brian2.prefs), nest.verbosity, float(brian2.defaultclock.dt)
    sim.setup(timestep=0.5)
    join(sim, sources(sim, [0.0]), counters(sim), delay=0.5)
    sim.run(1.0)
    assert (dict(brian2.prefs), nest.verbosity, float(brian2.defaultclock.dt)) == before


def test_a_nest_kernel_that_was_taken_over_is_noticed():
    sim, nest = backends.load("nest"), import_nest()
    sim.setup(timestep=0.0125)
    source = sources(sim, [0.5])
    sim.run(1.0)
    nest.ResetKernel()
    assert (nest.resolution, nest.tics_per_ms) == (0.1, 1000)
    with pytest.raises(BackendError, match="taken it over"):
        sim.run(1.0)
    sim.reset()
    sim.run(1.0)
    assert trains(source) == [[0.5]]


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValidationError, match="backend: expected one of brian2, nest; got 'neuron'"):
        backends.load("neuron")


def test_without_nest_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "nest", None)
    assert (loading.installed("nest"), loading.installed("brian2")) == (False, True)
    with pytest.raises(BackendError, match=r"pip install 'reverbnet\[nest\]'"):
        backends.load("nest")


def test_both_modules_offer_the_same_names():
    on_brian2, on_nest = backends.load("brian2"), backends.load("nest")
    assert on_brian2.__all__ == on_nest.__all__
    assert {"IF_curr_delta", "BindingNeuron", "IntegerLIF", "FourCompartmentHH"} <= {*on_nest.list_standard_models()}


def test_the_two_simulators_parts_cannot_be_mixed():
    on_brian2, on_nest = backends.load("brian2"), backends.load("nest")
    with pytest.raises(BackendError, match="belongs to the other simulator"):
        join(on_nest, counters(on_brian2), counters(on_nest))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"timestep": 0}, "timestep: expected a number above 0"),
        ({"min_delay": 0.05}, "min_delay: expected at least the timestep"),
        ({"spike_precision": "exact"}, "spike_precision: expected one of on_grid, off_grid"),
        ({"target": "cpp_standalone"}, "target: expected one of numpy, cython"),
        ({"dt": 0.1}, "dt: not an argument"),
    ],
)
def test_bad_arguments_of_setup_are_refused(sim, arguments, message):
    with pytest.raises(ValidationError, match=message):
        sim.setup(**arguments)
