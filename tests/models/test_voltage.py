import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reverbnet.models.voltage import SUBLEVELS, VoltageCode, exact_weights

CODE = VoltageCode(v_thresh=20.0, tau_m=20.0, dt=0.1)


def test_one_step_of_i_is_the_published_share_of_the_voltage():
    i = np.array([0, SUBLEVELS - 1001])
    percent = 100 * (CODE.decode([7, 7], i + 1000) / CODE.decode([7, 7], i) - 1) / 1000
    assert percent == pytest.approx([2.51e-10, 2.49e-10], abs=0.005e-10)


@given(st.floats(1e-9, 20, exclude_max=True), st.floats(0.5, 500))
def test_encoding_rounds_down_by_less_than_one_step(voltage, tau_m):
    code = VoltageCode(20.0, tau_m, 0.1)
    n, i = code.encode(voltage)
    assert 0 <= i < SUBLEVELS
    assert -1e-11 < 1 - code.decode(n, i) / voltage < 1.3 * code.step + 1e-11


def test_adding_to_n_is_exponential_decay_and_ends_at_rest():
    n, i = CODE.encode(13.0)
    assert CODE.decode(n + 200, i) == pytest.approx(13 / np.e, rel=1e-11)
    assert CODE.decode(CODE.rest, 0) == 0
    assert CODE.encode(0.0) == (CODE.rest, 0)


@given(st.lists(st.floats(0, 100), min_size=2, max_size=30))
def test_sums_of_weights_do_not_depend_on_their_order(weights):
    exact = exact_weights(weights).tolist()
    assert np.cumsum(exact)[-1] == np.cumsum(exact[::-1])[-1] == np.cumsum(sorted(exact))[-1]
    assert exact == pytest.approx(weights, abs=1e-12)
