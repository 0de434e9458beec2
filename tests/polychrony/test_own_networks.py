"""A user's own network: its noise is new in every presentation, and any change to it makes another experiment."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

from reverbnet import StoreError, ValidationError, models
from reverbnet.protocols import RateCode, run_polychrony
from reverbnet.protocols.polychrony import run

CODE = RateCode(stimuli=2, presentations=2, held_out=1, noise=0, window=50)


def noisy(sim, inputs):
    """Cells without memory: two relay Poisson spikes, and one fires on a noisy current."""
    cells = sim.Population(3, sim.IF_curr_delta(tau_m=0.01, cm=0.01, tau_refrac=0.0))
    noise = sim.Population(2, sim.SpikeSourcePoisson(rate=200.0))
    sim.Projection(noise, cells[:2], sim.OneToOneConnector(), sim.StaticSynapse(weight=30.0, delay=1.0))
    sim.NoisyCurrentSource(mean=0.0, stdev=20.0).inject_into(cells[2:])
    return cells


def by_presentation(code, seed=1, backend="nest"):
    """Each cell's ticks, but for the first few, which are the late spikes of the presentation before."""
    result = run_polychrony(noisy, code, seed=seed, backend=backend, workers=1)
    responses, repeats = result.responses(np.ones(len(result), bool)), result._stored.array("repeat")[:]
    return {
        (int(stimulus), int(repeat), cell): tuple(
            responses.tick[(responses.presentation == index) & (responses.neuron == cell) & (responses.tick > 4)]
        )
        for index, (stimulus, repeat) in enumerate(zip(result.stimulus, repeats, strict=True))
        for cell in range(3)
    }


def test_own_noise_depends_on_the_seed_and_the_presentation_alone(monkeypatch):
    whole = by_presentation(CODE)
    assert len(set(whole.values())) == len(whole) == 18
    assert not set(whole.values()) & set(by_presentation(CODE, seed=2).values())
    assert by_presentation(CODE, backend="brian2") == whole
    monkeypatch.setattr(run, "TICKS_PER_CHUNK", 1)
    assert whole.items() <= by_presentation(replace(CODE, stimuli=3)).items()


def network(receptor="excitatory", amplitude=0.1, start=500.0, v=-65.0, read=slice(0, 2), rate=5.0):
    def build(sim, inputs):
        cells = sim.Population(4, sim.IF_cond_exp(), initial_values={"v": v})
        sim.Projection(
            inputs[:4], cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.1), receptor_type=receptor
        )
        sim.DCSource(amplitude=amplitude, start=start).inject_into(cells)
        sim.Population(1, sim.SpikeSourcePoisson(rate=rate))
        return cells[read]

    return build


def test_any_change_to_the_network_makes_another_experiment(tmp_path):
    first = run_polychrony(network(), CODE, out=tmp_path, workers=1)
    assert run_polychrony(network(), CODE, out=tmp_path, workers=1).summary() == first.summary()
    changes = {"receptor": "inhibitory", "amplitude": 0.2, "start": 600.0, "v": -60.0, "read": slice(2, 4), "rate": 6.0}
    for name, value in changes.items():
        with pytest.raises(StoreError, match="another experiment"):
            run_polychrony(network(**{name: value}), CODE, out=tmp_path, workers=1)


def test_a_subclass_that_changes_only_its_cells_is_another_experiment(small, tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Driven(models.Polychrony):
        def build(self, sim, inputs=None, *, seed=0):
            populations = super().build(sim, inputs, seed=seed)
            populations.excitatory.set(i_offset=0.1)
            return populations

    run_polychrony(small, replace(CODE, nodes=10), out=tmp_path, workers=1)
    with pytest.raises(StoreError, match="another experiment"):
        run_polychrony(Driven(**vars(small)), replace(CODE, nodes=10), out=tmp_path, workers=1)


def test_unseeded_weights_are_refused_but_unseeded_initial_values_are_the_seeds(tmp_path):
    def rewired(sim, inputs):
        cells, weight = sim.Population(2, sim.IF_curr_delta()), sim.RandomDistribution("uniform", (0, 1))
        sim.Projection(inputs[:2], cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=weight))
        return cells

    def restless(sim, inputs):
        v = sim.RandomDistribution("uniform", (-65, -50))
        return sim.Population(20, sim.IF_curr_delta(i_offset=1.0), initial_values={"v": v})

    with pytest.raises(ValidationError, match="builds another network each time"):
        run_polychrony(rewired, CODE, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
    one, again, other = (run_polychrony(restless, CODE, seed=seed, workers=1) for seed in (1, 1, 2))
    rates = [pickle.loads(pickle.dumps(result)).rates().excitatory.tolist() for result in (one, again, other)]
    assert rates[0] == rates[1] != rates[2]
