import pickle
from dataclasses import replace

import numpy as np
import pytest

from reverbnet import backends, measure_liquid
from reverbnet.models import MaassColumn
from reverbnet.models.errors import ValidationError
from reverbnet.models.liquid.circuitry import DT
from reverbnet.protocols import LiquidClassifier, LiquidStream, SignalTransformer
from reverbnet.protocols.signals import driving
from reverbnet.protocols.signals.stream import whole_signal
from reverbnet.signals.measures import narma10

from support.signals import SMALL, noisy_liquid, own_liquid, ramps

SERIES = [series[:length] for series, length in zip(ramps(4)[0], (12, 8, 12, 10), strict=True)]
COLUMN = MaassColumn(shape=(4, 3, 3))


@pytest.mark.parametrize(
    ("liquid", "gain"), [(SMALL, 1), (replace(SMALL, cell="lif"), 1), (COLUMN, 0.05), (own_liquid, 30)]
)
def test_both_simulators_give_the_same_states_in_any_company(liquid, gain):
    options = {"step": 2.0, "bins": 8, "gain": gain, "workers": 1}
    nest = SignalTransformer(liquid, **options).fit(SERIES)
    states = nest.transform(SERIES)
    assert states.any(axis=1).all()
    np.testing.assert_array_equal(nest.transform(SERIES[:0:-1]), states[:0:-1])
    nest.driven_ = replace(nest.driven_, backend="brian2")
    np.testing.assert_array_equal(nest.transform(SERIES[:2]), states[:2])


def test_a_trial_is_what_a_plain_script_gives():
    fitted = SignalTransformer(SMALL, step=3.0, gain=1).fit(SERIES)
    heard, answer = fitted.spikes(SERIES[0])
    sim = backends.load("nest")
    sim.setup(timestep=DT)
    inputs = sim.Population(len(heard), sim.SpikeSourceArray(spike_times=[train.magnitude for train in heard]))
    cells = fitted.driven_.build(sim, inputs)
    cells.record("spikes")
    sim.run(answer[0].t_stop.item())
    trains = cells.get_data().segments[0].spiketrains
    assert [train.magnitude.round(6).tolist() for train in trains] == [train.magnitude.tolist() for train in answer]
    assert fitted.transform(SERIES)[0].reshape(32, -1).sum(axis=1).tolist() == [train.size for train in answer]


def test_half_the_cells_are_dealt_out_to_the_channels_that_fire():
    series = np.random.default_rng(0).normal(size=(4, 5, 12))
    series[:, 2] = np.nan
    fitted = SignalTransformer(SMALL, gain=1).fit(series)
    channel_of = np.concatenate([np.repeat(range(5), 2), np.repeat(range(5), 6)])  # changes, then levels
    heard = np.zeros((32, 5), bool)
    for synapses in fitted.driven_.build.synapses[:2]:
        heard[synapses.post, channel_of[synapses.pre]] = True
    assert heard[heard.sum(axis=1) == 1].sum(axis=0).tolist() == [4, 4, 0, 4, 4]


def test_the_column_has_the_papers_make_up():
    column = MaassColumn().wired(2, [], seed=0)
    feeding, excitatory, inhibitory = column.synapses
    assert (column.neurons, (column.parameters["tau_refrac"] == 2).sum(), len(feeding.pre)) == (135, 27, 82)
    assert 550 < len(excitatory.pre) + len(inhibitory.pre) < 730  # the sum of the probabilities is about 635
    assert inhibitory.columns["weight"].mean() == pytest.approx(-19, rel=0.2)
    to_excitatory = excitatory.columns["delay"] == 1.5
    assert excitatory.columns["tau_rec"][to_excitatory].mean() == pytest.approx(1100, rel=0.1)


def test_each_trial_has_noise_of_its_own_which_the_seed_fixes(monkeypatch):
    same = [SERIES[0]] * 3 + [SERIES[1]]
    fitted = SignalTransformer(noisy_liquid, gain=1, workers=1).fit(same)
    states = fitted.transform(same)
    assert len(np.unique(states, axis=0)) == 4
    np.testing.assert_array_equal(fitted.transform(same[3:]), states[3:])
    monkeypatch.setattr(driving, "_MOST_TRIALS_IN_A_CHUNK", 1)
    np.testing.assert_array_equal(fitted.transform(same), states)
    assert (SignalTransformer(noisy_liquid, gain=1, seed=1).fit_transform(same[:1]) != states[:1]).any()


@pytest.mark.parametrize("liquid", [own_liquid, COLUMN])
def test_the_gain_is_found_for_a_liquid_that_would_be_silent_or_saturated(liquid):
    fitted = SignalTransformer(liquid).fit(SERIES)
    assert 8 <= fitted.rate_ <= 35 / 0.4
    assert not 0.5 < fitted.gain_ < 2


def test_silence_and_saturation_are_named_with_the_parameter():
    with pytest.raises(ValidationError, match=r"silent.*raise `gain` from 1,"):
        SignalTransformer(own_liquid, gain=1).fit(SERIES[:1])
    with pytest.warns(UserWarning, match=r"saturated.*lower `gain` from 5,"):
        SignalTransformer(COLUMN, gain=5).fit(SERIES[:1])


def unseeded(sim, inputs):
    cells = own_liquid(sim, inputs)
    cells.set(tau_m=np.random.default_rng().uniform(10, 30, 20))
    return cells


@pytest.mark.parametrize(
    ("liquid", "message"),
    [
        ("esn", "expected hh, lif, twin"),
        (lambda sim, inputs: None, "it returned None"),
        (lambda sim, inputs: sim.Population(2, sim.IF_curr_exp()), "no Projection from its `inputs`"),
        (lambda sim, inputs: [own_liquid(sim, inputs), sim.setup()][0], "must not call setup"),
        (unseeded, "another network at each call"),
    ],
)
def test_a_function_that_is_no_liquid_is_refused(liquid, message):
    with pytest.raises(ValidationError, match=message):
        SignalTransformer(liquid).fit(SERIES)


def test_a_stream_goes_on_across_calls_and_other_simulations():
    signal = np.random.default_rng(0).random((40, 2))
    signal[9:11, 0] = np.nan
    stream = LiquidStream(SMALL, step=3.7, gain=1).fit(signal)
    parts = [stream.transform(signal[:10]), stream.transform(signal[10:11])]
    whole = whole_signal(stream, signal)
    parts.append(stream.transform(signal[11:]))
    stream.close()
    assert whole.shape == (40, 32)
    assert whole[20:].any(axis=1).all()
    np.testing.assert_allclose(np.vstack(parts), whole, rtol=1e-12)


def test_a_stream_is_causal_and_a_copy_goes_on_from_where_it_was():
    signal = np.random.default_rng(0).random(30)
    stream = LiquidStream(None, fading=3).fit(signal)
    first = stream.transform(signal[:20])
    copy = pickle.loads(pickle.dumps(stream))
    rest = stream.transform(signal[20:])
    np.testing.assert_allclose(copy.transform(signal[20:]), rest)
    np.testing.assert_allclose(stream.reset().transform(signal), np.vstack([first, rest]))


def test_the_columns_burst_at_the_onset_does_not_starve_short_series_of_many_channels():
    rng, labels = np.random.default_rng(0), np.arange(60) % 3
    series = rng.normal(size=(3, 12, 1))[labels] + rng.normal(0, 0.3, (60, 12, 14))
    fitted = LiquidClassifier("lif", seed=1, workers=1).fit(series[:30], labels[:30])
    assert fitted.score(series[30:], labels[30:]) > 0.9


def test_memory_capacity_finds_a_delay_line():
    def delay_line(sim, inputs):
        cells = sim.Population(4, sim.IF_curr_delta(tau_refrac=0.1))
        rows = [(0, k, 30.0, 0.1 + 4 * (k + 1)) for k in range(4)]
        sim.Projection(inputs, cells, sim.FromListConnector(rows))
        return cells

    with pytest.warns(UserWarning, match="saturated"):
        found = measure_liquid(delay_line, ["memory", "narma"], samples=600, encoder="rates", step=4, gain=1)
    # Each cell's fading past can be taken out with the next cell's state. The last cell has no next one.
    assert found["memory_curve"][:4] == pytest.approx([1, 1, 1, 1 - np.exp(-1)], abs=0.06)
    assert max(found["memory_curve"][8:]) < 0.1
    assert found["narma10_linear_nmse"] < 0.35 < found["narma10_nmse"]


def test_the_kernel_measures_tell_noisy_copies_from_unrelated_signals():
    found = measure_liquid(SMALL, "kernel", probes=16, step=4, workers=1)
    assert found["kernel_rank"] == 16
    assert found["effective_generalisation_rank"] <= found["effective_kernel_rank"]
    assert found["separation"] > 1


def test_narma_follows_its_equation_and_never_runs_away():
    u, y = narma10(30_000, np.random.default_rng(3))
    t = 12_345
    assert y[t] == pytest.approx(0.3 * y[t - 1] + 0.05 * y[t - 1] * y[t - 10 : t].sum() + 1.5 * u[t - 9] * u[t] + 0.1)
    assert y.max() <= 1.5
