"""PyNN calls whose results are compared between our modules and the stock ones.

Run as a script with a stock module's name and a file, it pickles what each call gives there. That needs a process
of its own, since importing a stock module changes its simulator's settings.
"""

import importlib
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
from pyNN.parameters import Sequence
from pyNN.random import NumpyRNG, RandomDistribution

CALLS = {}


def on(*simulators):
    def register(call):
        CALLS[call.__name__] = call, simulators
        return call

    return register


def start(sim, **options):
    on_grid = {"spike_precision": "on_grid"} if sim.__name__ == "pyNN.nest" else {}
    sim.setup(timestep=0.1, min_delay=0.1, **on_grid | options)
    if sim.__name__ == "pyNN.nest" and not options.keys() & on_grid:
        sys.modules["nest"].SetDefaults("spike_generator", {"precise_times": False})


def uniform(low, high, rng):
    return RandomDistribution("uniform", (low, high), rng=NumpyRNG(rng) if isinstance(rng, int) else rng)


def rows(projection, names=("weight", "delay")):
    return sorted(tuple(map(float, row)) for row in projection.get(list(names), format="list"))


def signal(cells, name, segment=0):
    return cells.get_data().segments[segment].filter(name=name)[0].magnitude


def trains(cells):
    return [train.magnitude for train in cells.get_data().segments[0].spiketrains]


def source(sim, *times):
    return sim.Population(len(times), sim.SpikeSourceArray(spike_times=[Sequence(each) for each in times]))


@on("nest", "brian2")
def seeded_wiring(sim):
    start(sim)
    rng, cells = NumpyRNG(3), sim.Population(6, sim.IF_curr_exp())
    pairs = [(k * 5 % 6, k * k % 4) for k in range(6)] + [(3, 2), (0, 5)]
    connectors = {
        "probability": sim.FixedProbabilityConnector(0.5, allow_self_connections=False, rng=rng),
        "distance": sim.DistanceDependentProbabilityConnector("exp(-d / 2)", rng=rng),
        "pre": sim.FixedNumberPreConnector(2, rng=rng),
        "post": sim.FixedNumberPostConnector(3, rng=rng),
        "total": sim.FixedTotalNumberConnector(9, rng=rng),
        "one": sim.OneToOneConnector(),
        "list": sim.FromListConnector(pairs),
    }
    found = {}
    for name, connector in connectors.items():
        clipped = RandomDistribution("normal_clipped", mu=0.1, sigma=1.0, low=0.0, high=1.0, rng=rng)
        weight = uniform(0.0, 1.0, rng) if name in ("total", "pre") else clipped
        found[name] = rows(sim.Projection(cells, cells, connector, sim.StaticSynapse(weight=weight, delay=1.0)))
    return found | {"generator afterwards": rng.next(2)}


@on("nest", "brian2")
def weights_set_afterwards(sim):
    start(sim)
    rng, pre, post = NumpyRNG(5), sim.Population(4, sim.IF_curr_exp()), sim.Population(5, sim.IF_curr_exp())
    projection = sim.Projection(pre, post, sim.FixedProbabilityConnector(0.6, rng=NumpyRNG(1)), sim.StaticSynapse())
    found = []
    for weight in (
        RandomDistribution("normal", (0.0, 1.0), rng=rng),
        RandomDistribution("normal_clipped", (0.0, 1.0, 0.0, 1.0), rng=rng),
        np.arange(20.0).reshape(4, 5),
        "0.1 * d",
        list(np.arange(len(projection)) / 10),
    ):
        projection.set(weight=weight)
        found.append(rows(projection, ["weight"]))
    return found, rng.next(2)


@on("nest", "brian2")
def seeded_parameters(sim):
    start(sim)
    rng = NumpyRNG(8)
    first = sim.Population(3, sim.IF_curr_exp(tau_m=uniform(10.0, 20.0, rng), i_offset=uniform(0.0, 1.0, rng)))
    both = first + sim.Population(2, sim.IF_curr_exp())
    both.set(v_rest=uniform(-70.0, -60.0, rng), cm=lambda i: 1.0 + i)
    return both.get(["tau_m", "i_offset", "v_rest", "cm"]), rng.next(2)


@on("nest")
def seeded_initial_values(sim):
    start(sim)
    rng = NumpyRNG(4)
    first, second = (sim.Population(size, sim.IF_curr_exp()) for size in (2, 3))
    (first + second).initialize(v=uniform(-70.0, -60.0, rng))
    second.record("v")
    sim.run(0.1)
    return rng.next(2), signal(second, "v")[1]  # for the sample at 0, stock NEST draws yet again


@on("nest", "brian2")
def steps_of_a_current(sim):
    start(sim)
    steps = sim.StepCurrentSource(times=[0.41, 0.42, 0.86], amplitudes=[0.5, -0.5, 0.25])
    return steps.amplitudes.evaluate(), np.diff(steps.times.evaluate()), steps.amplitudes[0]


@on("brian2")
def the_clock(sim):
    start(sim)
    sim.Population(1, sim.SpikeSourceArray())
    return [sim.run(0.25) for _ in range(3)]


@on("nest")
def layout_of_an_assemblys_data(sim):
    start(sim)
    parts = [sim.Population(3, sim.IF_curr_exp(i_offset=5.0 + k), label=f"p{k}") for k in range(3)]
    cells = sim.Assembly(*parts, label="all")
    cells.record("spikes")
    cells.record("v", sampling_interval=0.1)
    sim.run(9.5)
    [segment] = cells.get_data().segments
    [v] = segment.analogsignals
    return (
        (segment.name, v.name, str(v.units), v.array_annotations["channel_index"], v.magnitude),
        [(t.annotations["source_population"], t.annotations["source_index"], t.magnitude) for t in segment.spiketrains],
        sorted(cells.get_spike_counts().values()),
        cells.mean_spike_count(),
    )


@on("nest")
def weights_of_both_signs(sim):
    start(sim)
    cells = sim.Population(2, sim.IF_curr_alpha(tau_syn_E=1.0, tau_syn_I=4.0))
    cells.record("v")
    listed = sim.FromListConnector([(0, 0, 1.0, 1.0), (0, 1, -1.0, 1.0), (1, 0, -0.5, 2.0)])
    projection = sim.Projection(source(sim, [2.0, 8.0], [3.0]), cells, listed, receptor_type="excitatory")
    sim.run(6.0)
    projection.set(weight=-0.25)
    sim.run(6.0)
    return signal(cells, "v")


@on("nest")
def composed_cells(sim):
    start(sim)
    currents = {name: sim.CurrExpPostSynapticResponse(tau_syn=tau) for name, tau in (("fast", 1.0), ("slow", 9.0))}
    alphas = {"AMPA": sim.AlphaPSR(tau_syn=1.0, e_syn=0.0), "GABA": sim.AlphaPSR(tau_syn=3.0, e_syn=-80.0)}
    found = []
    for neuron, responses, weight in ((sim.LIF(), currents, 3.0), (sim.AdExp(), alphas, 0.02)):
        cells = sim.Population(2, sim.PointNeuron(neuron, **responses))
        cells.record(["v", *(["GABA.gsyn"] if responses is alphas else [])])
        for k, name in enumerate(responses):
            synapse = sim.StaticSynapse(weight=weight, delay=1.0)
            sim.Projection(source(sim, [2.0 + 3 * k]), cells, sim.AllToAllConnector(), synapse, receptor_type=name)
        found.append(cells)
    sim.run(20.0)
    return signal(found[0], "v"), signal(found[1], "v"), signal(found[1], "GABA.gsyn"), found[1].get("GABA.e_syn")


@on("nest")
def a_gif_cell_with_a_sharp_threshold(sim):
    start(sim)
    kernels = {"tau_eta": (2.0, 20.0), "a_eta": (0.3, 0.1), "tau_gamma": (5.0,), "a_gamma": (4.0,)}
    cells = sim.Population(2, sim.GIF_cond_exp(i_offset=[3.0, 4.0], delta_v=1e-6, **kernels))
    cells.record(["spikes", "v", "i_eta", "v_t"])
    sim.run(30.0)
    return trains(cells), [signal(cells, name) for name in ("v", "i_eta", "v_t")]


@on("nest")
def release_that_is_certain(sim):
    start(sim)
    cells = sim.Population(2, sim.IF_cond_exp())
    cells.record("gsyn_exc")
    spikes = source(sim, [2.0, 4.0])
    sim.Projection(spikes, cells[:1], sim.AllToAllConnector(), sim.SimpleStochasticSynapse(weight=0.01, p=1.0))
    sites = sim.MultiQuantalSynapse(weight=0.01, U=1.0, tau_rec=1e12)
    sim.Projection(spikes, cells[1:], sim.AllToAllConnector(), sites).initialize(u=1.0)
    sim.run(6.0)
    return signal(cells, "gsyn_exc")


@on("nest only")
def spikes_off_the_grid(sim):
    start(sim, spike_precision="off_grid")
    spikes = source(sim, [1.234, 1.26, 3.0, 7.777])
    cells = sim.Population(2, sim.IF_curr_exp(i_offset=[0.0, 3.3]))
    (spikes + cells).record("spikes")
    cells.record("v")
    sim.Projection(spikes, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=3.0, delay=1.0))
    sim.run(15.0)
    return trains(spikes), trains(cells), signal(cells, "v")


@on("nest only")
def native_cells(sim):
    start(sim)
    generator = source(sim, [1.0, 2.0, 6.0])
    parrots = sim.Population(2, sim.native_cell_type("parrot_neuron")())
    cells = sim.Population(2, sim.native_cell_type("iaf_cond_alpha")(t_ref=1.0))
    cells.set(I_e=[300.0, 900.0])
    thalamic = sim.Population(1, sim.native_cell_type("ht_neuron")(tau_m=17.0))
    cells.initialize(V_m=-60.0)
    (generator + parrots + cells).record("spikes")
    (cells + thalamic).record("V_m")
    everyone, synapse = sim.AllToAllConnector(), sim.StaticSynapse(weight=0.01, delay=0.5)
    sim.Projection(generator, parrots, everyone, synapse)
    sim.Projection(parrots, cells, everyone, synapse, receptor_type="inhibitory")
    sim.Projection(parrots, thalamic, everyone, synapse, receptor_type="AMPA")
    thalamic.inject(sim.DCSource(amplitude=0.01, start=2.0, stop=5.0))
    cells[:1].inject(sim.native_electrode_type("ac_generator")(amplitude=90.0, frequency=0.0, phase=90.0, start=3.0))
    sim.run(12.0)
    return trains(generator), trains(parrots), trains(cells), signal(cells, "V_m"), signal(thalamic, "V_m")


@on("nest only")
def native_synapses(sim):
    start(sim)
    spikes, found = source(sim, [2.0, 4.0, 11.0, 12.0]), []
    for model, receptor, parameters in (
        ("tsodyks2_synapse", "excitatory", {"U": 0.3, "u": 0.3, "tau_fac": 50.0}),
        ("stdp_synapse_hom", "excitatory", {"Wmax": 40.0, "lambda": 0.1}),
        ("stdp_synapse", "inhibitory", {"Wmax": 40.0, "lambda": 0.1}),
    ):
        cells = sim.Population(2, sim.IF_cond_exp(i_offset=[3.0, 4.0]))
        cells.record("v")
        synapse = sim.native_synapse_type(model)(weight=20.0, delay=1.0, **parameters)
        found.append((cells, sim.Projection(spikes, cells, sim.AllToAllConnector(), synapse, receptor_type=receptor)))
    sim.run(16.0)
    return [(signal(cells, "v"), rows(projection)) for cells, projection in found], rows(found[0][1], ["x", "u"])


@on("brian2 only")
def stdp_with_a_floor(sim):
    start(sim)
    spikes, cells = source(sim, [3.0, 12.0], [9.0]), sim.Population(1, sim.IF_curr_exp(i_offset=2.5, tau_refrac=30.0))
    cells.record("spikes")
    synapse = sim.STDPMechanism(
        sim.SpikePairRule(tau_plus=200.0, tau_minus=300.0, A_plus=0.1, A_minus=0.3),
        sim.AdditiveWeightDependence(w_min=0.0004, w_max=0.001),
        dendritic_delay_fraction=0,
        weight=0.00065,
        delay=1.0,
    )
    projection = sim.Projection(spikes, cells, sim.AllToAllConnector(), synapse)
    sim.run(15.0)
    return np.round(projection.get("weight", format="array") * 1000, 3)  # stock stamps a spike a tick sooner


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    name = sys.argv[1]
    if name == "brian2":
        importlib.import_module(name).prefs.codegen.target = "numpy"
    stock = importlib.import_module(f"pyNN.{name}")
    results = {key: call(stock) for key, (call, where) in CALLS.items() if {name, f"{name} only"} & {*where}}
    Path(sys.argv[2]).write_bytes(pickle.dumps(results))
