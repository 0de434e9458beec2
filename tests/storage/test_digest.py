import subprocess
import sys

import pytest

from reverbnet import backends
from reverbnet.backends.digest import network_digest


def digest(backend, **changes):
    def given(name, usual):
        return changes.pop(name, usual)

    sim = backends.load(backend)
    sim.setup(timestep=given("dt", 1.0), rng_seed=given("seed", 0), threads=given("threads", 1))
    noise = sim.Population(3, sim.SpikeSourcePoisson(rate=given("rate", 0.001)))
    listed = sim.Population(1, sim.SpikeSourceArray(spike_times=given("times", [3.0, 900.0])))
    cells = sim.Population(
        4, getattr(sim, given("cell", "IF_cond_exp"))(tau_m=given("tau_m", 20.0)), label=given("label", None)
    )
    cells[1:2].initialize(**{given("variable", "v"): given("initial", 0.01)})
    cells.record(["spikes", "v"])
    rule = sim.STDPMechanism(
        timing_dependence=sim.SpikePairRule(tau_plus=given("tau_plus", 20.0)),
        weight_dependence=getattr(sim, given("dependence", "AdditiveWeightDependence"))(w_max=1.0),
        weight=0.5,
        delay=1.0,
    )
    sim.Projection(noise, cells, sim.AllToAllConnector(), rule)
    synapse = sim.StaticSynapse(weight=given("weight", 0.1), delay=given("delay", 2.0))
    target = cells[given("target", slice(0, 2))]
    sim.Projection(listed, target, sim.AllToAllConnector(), synapse, receptor_type=given("receptor", "excitatory"))
    current = sim.DCSource(amplitude=given("amplitude", 0.5), stop=given("stop", 500.0))
    current.inject_into(cells[given("injected", slice(0, 1))])
    read = cells[given("read", slice(0, 4))]
    assert not changes
    return network_digest(sim, 100.0, read)


CHANGES = {
    "dt": 0.5,
    "seed": 1,
    "rate": 0.002,
    "times": [3.0, 901.0],
    "cell": "IF_cond_alpha",
    "tau_m": 21.0,
    "variable": "gsyn_exc",
    "initial": 0.02,
    "tau_plus": 21.0,
    "dependence": "MultiplicativeWeightDependence",
    "weight": 0.2,
    "delay": 3.0,
    "target": slice(1, 3),
    "receptor": "inhibitory",
    "amplitude": 0.6,
    "stop": 600.0,
    "injected": slice(1, 2),
    "read": slice(0, 3),
}


@pytest.mark.parametrize("backend", ["brian2", "nest"])
def test_any_change_to_a_network_changes_its_digest(backend):
    digests = {digest(backend): "nothing"}
    for name, value in CHANGES.items():
        assert digests.setdefault(digest(backend, **{name: value}), name) == name


def test_labels_threads_and_the_process_do_not():
    script = f"import runpy; print(runpy.run_path({__file__!r})['digest']('nest'))"
    elsewhere = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, text=True
    ).stdout.split()
    assert digest("nest") == digest("nest", label="mine", threads=2) == elsewhere[-1]
