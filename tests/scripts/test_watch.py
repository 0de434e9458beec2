import numpy as np
import pytest

from reverbnet.backends import stock
from reverbnet.scripts.watch import Watch

from support.mechanisms import prepare_neuron

pytestmark = pytest.mark.filterwarnings("ignore")


def trials(sim, recorded):
    """What a script sees that records some cells, clears them as it goes, and draws from one generator throughout."""
    sim.setup(timestep=0.1, min_delay=0.1, t_flush=5.0, spike_precision="on_grid")
    rng = sim.NumpyRNG(seed=4)
    source = sim.Population(2, sim.SpikeSourceArray(spike_times=[1.0, 3.0]), label="source")
    cells = sim.Population(4, sim.Izhikevich(i_offset=0.03), label="cells")
    cells.initialize(v=sim.RandomDistribution("uniform", (-70.0, -60.0), rng=rng))
    sim.Projection(source, cells, sim.FixedProbabilityConnector(0.5, rng=rng), sim.StaticSynapse(weight=2.0, delay=1.0))
    cells[:recorded].record("spikes")
    seen = []
    for clear in (False, True):
        sim.run(4.0)
        sim.run(4.0)
        trains = cells.get_data("spikes", clear=clear).segments[-1].spiketrains
        seen.append([np.round(train.magnitude, 6).tolist() for train in trains])
        sim.reset()
    return seen, rng.next()


@pytest.mark.parametrize("backend", ["nest", *stock.STOCK])
def test_a_watch_takes_every_spike_and_changes_nothing_for_the_script(backend, monkeypatch):
    prepare_neuron(monkeypatch)
    sim = stock.load(stock.checked("backend", backend))
    everything, draw = trials(sim, 4)
    watch = Watch(sim, backend, describe=True)
    with watch.attached():
        assert trials(sim, 1) == ([trial[:1] for trial in everything], draw)
    taken = watch.finish().trials
    assert [
        [trial.groups["cells", 0].train(cell).round(6).tolist() for cell in range(4)] for trial in taken
    ] == everything
    assert all(map(all, everything))
    assert taken[0].groups["source", 0].train(1).round(6).tolist() == [1.0, 3.0]
