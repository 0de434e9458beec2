from dataclasses import replace

import numpy as np
import pytest

from reverbnet import StoreError, ValidationError, analysis, models, protocols
from reverbnet.protocols import RateCode, least_inhibition, run_polychrony
from reverbnet.protocols.polychrony import run

FEW = RateCode(stimuli=2, presentations=4, held_out=1, nodes=10)


def spikes(result, kept=None, population="excitatory"):
    responses = result.responses(np.ones(len(result), bool) if kept is None else kept, population)
    return [part.tolist() for part in (responses.stimulus, responses.starts, responses.neuron, responses.tick)]


def test_the_starting_point_converts_every_stimulus(start):
    summary = analysis.assess_polychrony(start).summary()
    assert (summary["selective"], summary["missing"], summary["ceaseless"], summary["warnings"]) == (3, 0, 0, [])
    assert 100 < summary["mean_size"] < 170
    assert summary["least_strength"] >= 0.2
    assert summary["held_out_accuracy"] >= 0.95


def test_inhibition_holds_back_during_the_stimulus_and_quenches_the_network_after_it(start):
    rates = start.rates()
    assert rates.inhibitory[:30].mean() < 0.2 * rates.excitatory[:30].mean()
    assert rates.inhibitory[30:40].mean() > rates.excitatory[30:40].mean()
    assert rates.excitatory[70:].mean() < 0.1


def test_both_simulators_give_the_same_spikes():
    code = RateCode(stimuli=2, presentations=5, held_out=0)
    nest, brian2 = (run_polychrony(None, code, backend=name, seed=11, workers=1) for name in ("nest", "brian2"))
    assert (nest.backend, brian2.backend) == ("nest", "brian2")
    assert len(spikes(nest)[2]) > 10_000
    assert spikes(nest) == spikes(brian2)
    assert spikes(nest, population="inhibitory") == spikes(brian2, population="inhibitory")


def test_a_stored_run_and_its_neo_trials_give_the_same_answers(small, tmp_path):
    run_polychrony(small, replace(FEW, stimuli=12, presentations=6), out=tmp_path / "run", workers=1)
    result = protocols.load(tmp_path / "run")
    assert np.bincount(result.stimulus[~result.held_out]).tolist() == [6] * 12
    known, fresh = (result.to_neo(np.flatnonzero(kept)) for kept in (~result.held_out, result.held_out))
    classifier, assessment = analysis.GroupClassifier().fit(known), analysis.assess_polychrony(result)
    assert classifier.groups_.table() == assessment.groups.table() == analysis.find_groups(result).table()
    assert classifier.score(fresh, result.stimulus[result.held_out]) == assessment.held_out_accuracy


def test_a_list_of_numbers_is_not_taken_for_a_mask_nor_a_number_for_a_list(start):
    with pytest.raises(ValidationError, match="True or False for each of the 360"):
        start.responses([0, 5])
    with pytest.raises(ValidationError, match="presentations: expected a list"):
        start.to_neo(5)


def test_a_larger_run_holds_the_smaller(small):
    ten, twelve = (run_polychrony(small, replace(FEW, stimuli=count), workers=1) for count in (10, 12))
    assert spikes(ten) == spikes(twelve, twelve.stimulus < 10)
    assert analysis.assess_polychrony(twelve, stimuli=10).groups.table() == analysis.find_groups(ten).table()


def test_workers_and_interruptions_change_nothing(small, tmp_path, monkeypatch):
    code = replace(FEW, stimuli=21, presentations=1)
    whole = run_polychrony(small, code, workers=2)
    simulate = run.Chunks.__call__

    def interrupted(chunks, index):
        if index == 2:
            raise KeyboardInterrupt
        return simulate(chunks, index)

    with monkeypatch.context() as patch:
        patch.setattr(run.Chunks, "__call__", interrupted)
        with pytest.raises(KeyboardInterrupt):
            run_polychrony(small, code, out=tmp_path, workers=1)
    resumed = run_polychrony(small, code, out=tmp_path, workers=1)
    assert spikes(resumed) == spikes(whole)
    assert np.array_equal(resumed.rates().excitatory, whole.rates().excitatory)


def test_missing_responses_and_ceaseless_activity_are_reported(small):
    weak = run_polychrony(small, replace(FEW, rate=10), workers=1).summary()
    assert (weak["missing"], weak["ceaseless"]) == (10, 0)
    assert "10 of 10 presentations got no response" in weak["warnings"][0]
    noisy = run_polychrony(small, replace(FEW, noise=200), workers=1).summary()
    assert (noisy["missing"], noisy["ceaseless"]) == (0, 10)
    assert "ceaseless" in noisy["warnings"][0]


def test_a_network_of_ones_own_is_presented_to(tmp_path):
    def relay(delay, tau_m=20.0):
        def build(sim, inputs):
            cells = sim.Population(4, sim.IF_curr_delta(tau_m=tau_m, tau_refrac=50.0))
            rows = [(0, 0, 30.0, 1.0), (0, 1, 30.0, delay), (1, 2, 30.0, 2.0), (1, 3, 30.0, 1.0)]
            sim.Projection(inputs, cells, sim.FromListConnector(rows), sim.StaticSynapse(), receptor_type="excitatory")
            return cells

        return build

    code = RateCode(stimuli=[[0], [1]], presentations=5, noise=0, held_out=0)
    groups = analysis.find_groups(run_polychrony(relay(7.0), code, out=tmp_path, workers=1))
    assert [(group.neurons.tolist(), group.times.tolist()) for group in groups] == [([0, 1], [0, 6]), ([3, 2], [0, 1])]
    for other in (relay(8.0), relay(7.0, tau_m=5.0)):
        with pytest.raises(StoreError, match="another experiment"):
            run_polychrony(other, code, out=tmp_path, workers=1)


def test_the_least_inhibition_is_where_activity_stops():
    sizes = {"excitatory": 140, "inhibitory": 60, "excitatory_inputs": 140, "inhibitory_inputs": 60}
    model = models.Polychrony(**sizes, e_from_e=70, e_from_input_e=100, i_from_e=120, i_from_input_i=40)
    code = replace(FEW, nodes=20)
    least = least_inhibition(model, code, tolerance=0.1)
    above, below = (replace(model, inhibitory_weight=factor * least) for factor in (1.2, 0.4))
    assert not run_polychrony(above, code, workers=1).ceaseless.any()
    assert run_polychrony(below, code, workers=1).ceaseless.any()


def test_a_network_may_need_no_inhibition_or_have_none_that_helps(small):
    code = replace(FEW, stimuli=1)
    assert least_inhibition(replace(small, e_from_e=5), code) == 0
    with pytest.raises(ValidationError, match="under every inhibitory weight"):
        least_inhibition(replace(small, e_from_e=69, e_from_i=0, refractory=2.0), code)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": 1001}, "nodes: expected at most the 1,000 input nodes"),
        ({"rate": -1}, "rate: expected 0 or more"),
        ({"noise": 1001}, "noise: expected at most 1000 Hz"),
        ({"window": 35}, "window: expected at least 40 ms"),
        ({"duration": 30.5}, "duration: expected a whole number of ticks"),
        ({"stimuli": 0}, "stimuli"),
        ({"stimuli": [[1000]]}, "stimuli: node"),
        ({"stimuli": [[0, 1, 1]]}, r"stimuli\[0\]"),
        ({"presentations": 10**9}, "presentations"),
    ],
)
def test_a_bad_code_is_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(ValidationError, match=message):
        run_polychrony(None, RateCode(**change), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
