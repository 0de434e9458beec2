"""Each cause is planted, and must be named. So must what only looks like a cause not be."""

import numpy as np
import pytest

from reverbnet.analysis.comparison.plots import plot_traces
from reverbnet.backends.importing import import_nest
from reverbnet.comparison.compare import compare

from support.mechanisms import prepare_neuron

pytestmark = pytest.mark.filterwarnings("ignore:Unable to install NEST extensions")


def planting(**changes):
    """A source, a current and two cells in a row. On NEST, these of its values are others."""

    def build(sim):
        given = {"spike": 2.0, "weight": 20.0, "delay": 1.0, "tau_m": 20.0, "v": -65.0, "amplitude": 0.0}
        given |= {"idle_weight": 1.0, "later_offset": 0.0, "wired": True, "trial": 0}
        given |= changes if "nest" in sim.__name__ else {"trial": changes.get("trial", 0)}
        source = sim.Population(2, sim.SpikeSourceArray(spike_times=[[given["spike"]], []]), label="source")
        cells = sim.Population(2, sim.IF_curr_delta(tau_m=[20.0, given["tau_m"]], i_offset=0.5), label="cells")
        cells[1:].initialize(v=given["v"])
        cells[1:].inject(sim.DCSource(amplitude=given["amplitude"]))
        sim.Projection(source, cells, sim.FromListConnector([(0, 0, 20.0, 1.0), (1, 1, given["idle_weight"], 1.0)]))
        if given["wired"]:
            sim.Projection(cells, cells, sim.FromListConnector([(0, 1, given["weight"] - 6.5, given["delay"])]))
        cells.record("spikes")
        for _ in range(given["trial"]):
            sim.run(1.0)
            sim.reset()
        sim.run(10.0)
        cells.set(i_offset=given["later_offset"])
        sim.run(10.0)

    return build


@pytest.mark.parametrize(
    ("changes", "cause", "evidence"),
    [
        ({"weight": 10.0}, "network", "The weight from neuron 0 of cells is 13.5 on brian2, 3.5 on nest."),
        ({"wired": False}, "network", "Its synapses from neuron 0 of cells number 1 on brian2, 0 on nest."),
        ({"tau_m": 1.0, "trial": 1}, "network", "Its tau_m is 20 on brian2, 1 on nest."),
        ({"v": -70.0}, "network", "Its initial v is -65 on brian2, -70 on nest."),
        ({"later_offset": 9.0}, "network", "From 10 ms on, its i_offset is 0 on brian2, 9 on nest."),
        ({"spike": 2.1}, "input", "It is a SpikeSourceArray, and this spike of it comes 0.1 ms later on nest."),
        ({"amplitude": 9.0}, "input", "The amplitude of its DCSource is 0 on brian2, 9 on nest."),
        # Neither a synapse that carried nothing nor a later change is the cause.
        ({"delay": 1.1, "idle_weight": 2.0, "later_offset": 0.1}, "input", "The delay from neuron 0 of cells is 1 on"),
    ],
)
def test_a_difference_in_the_network_or_its_input_is_named(changes, cause, evidence):
    comparison = compare(planting(**changes), seeds=0)
    assert (comparison.summary()["cause"], comparison.matters) == (cause, None)
    assert comparison.explanation.description.startswith(evidence)


def test_stock_brian2_dates_a_spike_a_tick_early_which_is_timing():
    def build(sim):
        sim.Population(1, sim.Izhikevich(i_offset=0.02))

    comparison = compare(build, 5.0, backends="nest,pyNN.brian2", seeds=0)
    assert comparison.cause == "timing"
    assert "pyNN.brian2 dates it a tick earlier" in comparison.explanation.description


def test_a_grazed_threshold_is_integration_and_its_margin_is_the_true_one():
    peaks = {}

    def build(sim, v_thresh=0.0):
        cell = sim.Population(1, sim.IF_cond_alpha(v_thresh=v_thresh, tau_syn_E=0.8), label="cell")
        source = sim.Population(1, sim.SpikeSourceArray(spike_times=[1.0]))
        sim.Projection(source, cell, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.1, delay=1.0))
        cell.record(["spikes", "v"])
        sim.run(10.0)
        peaks[sim.simulator.name.lower()] = float(cell.get_data().segments[0].analogsignals[0].max())

    assert compare(build).identical
    between = np.mean(list(peaks.values()))
    explanation = compare(lambda sim: build(sim, between), seeds=0).explanation
    silent = explanation.divergence.silent
    assert explanation.cause == "integration"
    assert explanation.margin == pytest.approx(between - peaks[silent], rel=1e-3)
    assert 0 < explanation.margin < 1e-4
    drawn = plot_traces(explanation).axes[0].get_lines()[:2]
    assert [line.get_label() for line in drawn] == ["brian2", "nest"]
    assert max(line.get_ydata().max() for line in drawn) == pytest.approx(peaks[silent], abs=1e-9)


def poisson_driven(sim, weight=0.4):
    sim.setup(timestep=0.5, min_delay=0.5, rng_seed=3, spike_precision="on_grid")
    noise = sim.Population(60, sim.SpikeSourcePoisson(rate=500.0), label="noise")
    many = sim.Population(55, sim.IF_curr_exp(), label="many")
    few = sim.Population(5, sim.IF_curr_exp(), label="few")
    sim.Projection(noise[:55], many, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.4, delay=1.0))
    sim.Projection(noise[55:], few, sim.OneToOneConnector(), sim.StaticSynapse(weight=weight, delay=1.0))


def test_where_stock_draws_its_own_spikes_only_statistics_compare_and_they_agree():
    nest = import_nest()
    nest.ResetKernel()
    users = nest.Create("iaf_psc_exp", params={"I_e": 7.0})
    comparison = compare(poisson_driven, 500.0, backends="nest,pyNN.nest")
    assert (users.I_e, nest.network_size, nest.biological_time) == (7.0, 1, 0)
    nest.ResetKernel()
    assert (comparison.cause, comparison.only_statistics, comparison.matters) == ("input", True, False)
    assert "only the statistics can be compared" in comparison.notes[0]
    assert all(gap.between_seeds > 0 for gap in comparison.verdict.gaps)


def test_a_change_in_one_small_population_matters_though_the_pooled_rates_hide_it():
    comparison = compare(lambda sim: poisson_driven(sim, 0.4 if "nest" in sim.__name__ else 0.55), 300.0)
    rates = {gap.population: gap.matters for gap in comparison.verdict.gaps if gap.measure == "rate"}
    assert (comparison.matters, comparison.verdict.seeds) == (True, 4)
    assert (rates["few"], rates["many"]) == (True, False)


def test_three_backends_give_every_pair_and_neurons_backward_euler_is_integration(monkeypatch):
    prepare_neuron(monkeypatch)

    def build(sim):
        sim.setup(timestep=0.1, min_delay=0.1)
        sim.Population(10, sim.IF_curr_exp(i_offset=np.linspace(1.0, 1.6, 10), tau_refrac=2.0), label="cells")

    summary = compare(build, 25.0, backends="nest,brian2,pyNN.neuron").summary()
    assert [(pair["backends"], pair["cause"], pair["matters"]) for pair in summary["pairs"]] == [
        (["nest", "brian2"], None, False),
        (["nest", "pyNN.neuron"], "integration", False),
        (["brian2", "pyNN.neuron"], "integration", False),
    ]
    assert (summary["identical"], summary["cause"]) == (False, "integration")
    assert summary["spikes"] == {"nest": 9, "brian2": 9, "pyNN.neuron": 9}
    assert 0 < summary["explanation"]["margin"] < summary["explanation"]["difference"] < 0.05
