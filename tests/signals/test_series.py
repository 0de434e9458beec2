import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st

from reverbnet.models.errors import ValidationError
from reverbnet.protocols import ChangeEncoder, LevelEncoder, RateEncoder, SignalTransformer
from reverbnet.protocols.signals.series import read_series
from reverbnet.protocols.signals.spiking import Spiking

CUBE = np.random.default_rng(0).normal(size=(3, 2, 5))


def analog(values, units="mV", period=1 * pq.ms):
    return neo.AnalogSignal(values.T, units=units, sampling_period=period)


def block_of(cube):
    block = neo.Block()
    for series in cube:
        block.segments.append(neo.Segment())
        block.segments[-1].analogsignals.extend([analog(series[:1]), analog(series[1:])])
    return block


@pytest.mark.parametrize(
    "held",
    [
        CUBE.tolist(),
        list(CUBE),
        [pd.DataFrame(series.T) for series in CUBE],
        pd.concat([pd.DataFrame(series.T) for series in CUBE], keys=list("cab")),
        pd.DataFrame({name: [pd.Series(series[k]) for series in CUBE] for k, name in enumerate("xy")}),
        list(map(analog, CUBE)),
        block_of(CUBE),
        np.pad(CUBE, [(0, 0), (0, 0), (0, 2)], constant_values=np.nan),
    ],
)
def test_every_container_gives_the_same_series(held):
    np.testing.assert_array_equal(read_series(held)[0], CUBE)


def test_gaps_are_bridged_and_padding_is_dropped():
    first, second = read_series(np.array([[np.nan, 1, np.nan, 3, np.nan], [1, 2, 3, 4, 5]]))[0]
    assert (first.tolist(), second.tolist()) == ([[1, 1, 2, 3]], [[1, 2, 3, 4, 5]])


def test_neo_signals_take_the_units_and_the_sampling_of_the_training():
    _, form = read_series([analog(np.arange(4.0))])
    [series], _ = read_series([analog(np.arange(8) / 2000, "V", 0.0005 * pq.s)], form)
    np.testing.assert_allclose(series, [[0, 1, 2, 3]])


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ([], "at least one series"),
        ([[1.0, 2.0], [np.nan, np.nan]], r"X\[1\]: the series has no values"),
        ([[1.0, np.inf]], "infinite"),
        ([np.ones((2, 4)), np.ones((3, 4))], r"X\[1\]: expected 2 channels"),
        ([["a", "b"]], "expected real numbers"),
        (np.ones((2, 2, 2, 2)), "got shape"),
        (analog(np.ones(3)), "a list with a series in each item"),
    ],
)
def test_what_is_no_set_of_series_is_refused(held, message):
    with pytest.raises(ValidationError, match=message):
        read_series(held)


@pytest.mark.parametrize("names", [list("abcde"), range(5)])
def test_columns_in_another_order_are_refused(names):
    table = pd.DataFrame(CUBE[:, 0], columns=names)
    with pytest.raises(ValueError, match="order"):
        SignalTransformer(None).fit(table).transform(table.iloc[:, ::-1])


def test_padded_tables_may_differ_in_width():
    padded = np.array([[1, 2, 3, np.nan], [4, 3, 2, 1]])
    fitted = SignalTransformer(None).fit(padded)
    np.testing.assert_array_equal(fitted.transform(padded[:1, :3]), fitted.transform(padded)[:1])


@pytest.mark.parametrize("encoder", [LevelEncoder, ChangeEncoder, RateEncoder])
def test_an_encoder_learns_its_scale_from_the_training_alone(encoder):
    rates = encoder().fit(CUBE[:2]).transform(CUBE)
    np.testing.assert_allclose(encoder().fit(1e-6 * CUBE[:2] + 5).transform(1e-6 * CUBE + 5), rates, atol=1e-3)
    np.testing.assert_array_equal(encoder().fit_transform(CUBE[:2]), rates[:2])
    assert np.isfinite(encoder().fit(np.ones((2, 2, 3))).transform(CUBE)).all()


def test_an_encoder_before_the_transformer_is_the_same_as_one_inside():
    inside = SignalTransformer(None, encoder="levels").fit_transform(CUBE)
    np.testing.assert_array_equal(SignalTransformer(None).fit_transform(LevelEncoder().fit_transform(CUBE)), inside)


@given(st.lists(st.integers(0, 40), min_size=1, max_size=12), st.integers(1, 30))
def test_an_input_fires_as_a_plain_integrator_does(levels, ticks):
    rates = np.array([levels]) * 256.0
    spiking = Spiking(encoders=(), inputs=1, step=ticks / 10)
    total = 0.5 + np.cumsum(np.repeat(rates[0], ticks)) / 10_000
    fired = np.bincount(spiking.fire(rates)[0].tick, minlength=len(total) + 1).cumsum()[1:]
    assert ((np.floor(total - 1e-4) <= fired) & (fired <= np.floor(total + 1e-4))).all()


def test_spike_trains_count_alike_in_any_unit_precision_and_start():
    times = [np.arange(0, 100, 12.5), np.array([25.0, 50.0, 99.9])]
    plain = [[neo.SpikeTrain(one, units="ms", t_stop=100) for one in times]] * 2
    moved = [[neo.SpikeTrain(np.float32(one / 1000 + 2), units="s", t_start=2, t_stop=2.1) for one in times]] * 2
    for trials in (plain, moved):
        assert SignalTransformer(None).fit_transform(trials)[0].tolist() == [2, 2, 2, 2, 0, 1, 1, 1]
