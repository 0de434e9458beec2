"""Small parts for PyNN scenarios whose outcome can be worked out on paper."""

from reverbnet import backends


def sources(sim, *trains):
    population = sim.Population(len(trains), sim.SpikeSourceArray(spike_times=[sim.Sequence(t) for t in trains]))
    population.record("spikes")
    return population


def counters(sim, size=1, **parameters):
    """Cells without a leak that rest at 0 mV: the voltage is the sum of the weights so far. They fire at 100 mV."""
    defaults = {"tau_m": 1e30, "v_rest": 0.0, "v_reset": 0.0, "v_thresh": 100.0, "tau_refrac": 0.0}
    population = sim.Population(size, sim.IF_curr_delta(**defaults | parameters), initial_values={"v": 0.0})
    population.record(["spikes", "v"])
    return population


def join(sim, pre, post, weight=100.0, delay=0.1, **options):
    return sim.Projection(pre, post, sim.AllToAllConnector(), sim.StaticSynapse(weight=weight, delay=delay), **options)


def trains(population, segment=-1):
    return [train.magnitude.tolist() for train in population.get_data("spikes").segments[segment].spiketrains]


def signal(population, name="v", segment=-1):
    [found] = population.get_data(name).segments[segment].analogsignals
    return found


def trace(population, name="v", cell=0, segment=-1):
    return signal(population, name, segment).magnitude[:, cell]


def on_both(script):
    """What `script(sim)` returns on Brian2 and on NEST."""
    return [script(backends.load(name)) for name in ("brian2", "nest")]
