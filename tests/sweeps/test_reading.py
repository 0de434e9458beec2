import numpy as np
import pytest

from reverbnet import ValidationError, backends, models, protocols
from reverbnet.backends.reading import read_circuit


def test_a_pynn_function_sweeps_like_the_model_that_it_spells_out():
    def ring_4(sim):
        sim.setup(timestep=0.2)
        cells = sim.Population(2, sim.BindingNeuron()) + sim.Population(3, sim.BindingNeuron())
        lines = sim.Projection(
            cells, cells, sim.AllToAllConnector(allow_self_connections=False), sim.SingleImpulseLine(delay=1)
        )
        lines.set(delay=np.array([[1.4 if (a - b) % 5 in (1, 4) else 2.2 for b in range(5)] for a in range(5)]))
        cells.record("spikes")

    ours, theirs = (protocols.sweep(network, window=6, verify=False) for network in (ring_4, models.Ring(net=4)))
    assert ours.name == "ring_4"
    assert ours.circuit.to_json() == theirs.circuit.to_json()


def random_network(sim):
    rng = sim.NumpyRNG(seed=5)
    cells = sim.Population(8, sim.IntegerLIF(tau_m=sim.RandomDistribution("uniform", (5, 9), rng=rng)))
    synapse = sim.StaticSynapse(weight=sim.RandomDistribution("uniform", (1, 9), rng=rng), delay=0.5)
    return cells, sim.Projection(cells[2:], cells, sim.FixedTotalNumberConnector(12, rng=rng), synapse)


def test_random_wiring_is_the_simulators_and_their_session_is_left_alone():
    sim = backends.load("brian2")
    sim.setup(timestep=0.1)
    cells, projection = random_network(sim)
    circuit = read_circuit(random_network, 0.1)
    assert sim.populations() == [cells]
    assert circuit.groups[0].parameters["tau_m"].tolist() == cells.get("tau_m").tolist()
    expected = sorted((pre + 2, post, weight) for pre, post, weight in projection.get("weight", format="list"))
    assert np.allclose(np.column_stack([circuit.pre, circuit.post, circuit.weight]), expected, atol=1e-11)


def pair(synapse):
    def build(sim):
        cells = sim.Population(2, sim.BindingNeuron())
        sim.Projection(cells[:1], cells[1:], sim.AllToAllConnector(), synapse(sim))

    return build


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda sim: None, "number of neurons"),
        (lambda sim: sim.Population(2000, sim.BindingNeuron()), "1,024, got 2000"),
        (lambda sim: sim.Population(2, sim.IF_curr_exp()), "got IF_curr_exp"),
        (lambda sim: sim.Population(2, sim.SpikeSourceArray(spike_times=[1.0])), "got SpikeSourceArray"),
        (lambda sim: sim.Population(2, sim.IntegerLIF(tau_m=0)), "tau_m"),
        (lambda sim: sim.Population(2, sim.IntegerLIF(), initial_values={"v": 3}), "initial v"),
        (lambda sim: sim.run(1), "calls run"),
        (pair(lambda sim: sim.TsodyksMarkramSynapse()), "got TsodyksMarkramSynapse"),
        (pair(lambda sim: sim.StaticSynapse(weight=1)), "from neuron 0 to 1.*at least 2 ticks"),
        (pair(lambda sim: sim.StaticSynapse(weight=1, delay=0.25)), "whole number of ticks.*0.25"),
        (pair(lambda sim: sim.SingleImpulseLine(weight=-1, delay=1)), "-1"),
        (pair(lambda sim: sim.SingleImpulseLine(weight=0.5, delay=1)), "whole count of impulses"),
    ],
)
def test_what_has_no_exact_cycles_is_refused(build, message):
    with pytest.raises(ValidationError, match=message):
        read_circuit(build, 0.1)
