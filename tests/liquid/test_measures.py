import neo
import numpy as np
import pytest
import quantities as pq
from scipy.stats import entropy
from sklearn.metrics import mutual_info_score

from reverbnet.analysis.liquid.entropy import bin_dependence, entropy_curves
from reverbnet.analysis.liquid.information import mutual_information
from reverbnet.analysis.liquid.kernel import separation, state_rank
from reverbnet.models.errors import ValidationError


def trains(*times):
    return [neo.SpikeTrain(one, units="ms", t_stop=50) for one in times]


def test_entropy_follows_the_papers_equations():
    curves = entropy_curves(trains([0.0, 0.3], [0.3, 49.9]))
    assert curves.times.size == 500
    assert np.flatnonzero(curves.individual).tolist() == [0, 3, 499]
    assert curves.individual[3] == pytest.approx(-0.5 * np.log(0.5))
    assert curves.cumulative[-1] == pytest.approx(curves.nats) == pytest.approx(1.5 * np.log(2))


@pytest.mark.parametrize("ticks_in_bin", [1, 3, 7, 8, 600])
def test_every_spike_on_the_grid_falls_in_its_own_bin(ticks_in_bin):
    ticks = np.sort(np.random.default_rng(0).integers(0, 500, 400))
    curves = entropy_curves(trains(ticks * 0.1), ticks_in_bin * 0.1)
    assert curves.nats == pytest.approx(entropy(np.bincount(ticks // ticks_in_bin)))


def test_entropy_takes_any_unit_and_counts_a_spike_at_the_very_end():
    train = neo.SpikeTrain([1.0, 1.05], units="s", t_start=1.0, t_stop=1.05)
    curves = entropy_curves([train], 100 * pq.us)
    assert (curves.times.size, curves.nats) == (500, pytest.approx(np.log(2)))


def test_silence_has_no_entropy():
    assert entropy_curves(trains([], [])).nats is None
    assert bin_dependence([trains([])]).summary()["holds"] is None


def test_the_claim_about_bins_holds_for_sparse_spikes_and_fails_for_dense_ones():
    assert bin_dependence([trains(np.arange(0, 50, 2.0))]).summary()["holds"] is True
    dense = bin_dependence([trains(np.arange(0, 490) / 10)]).summary()
    assert dense["holds"] is False
    assert dense["largest_change"] == pytest.approx(np.log(7) / np.log(490))


def test_the_jackknife_equals_leaving_each_trial_out():
    rng = np.random.default_rng(0)
    shown = rng.integers(0, 3, 40)
    answers = shown + rng.integers(0, 2, 40)
    plain = mutual_info_score(shown, answers) / np.log(2)
    left_out = np.mean([mutual_info_score(np.delete(shown, k), np.delete(answers, k)) for k in range(40)]) / np.log(2)
    estimate = mutual_information(shown, answers)
    assert (estimate.uncorrected, estimate.bits) == pytest.approx((plain, 40 * plain - 39 * left_out))
    assert estimate.p_value < 0.01


def test_the_correction_removes_the_information_that_noise_seems_to_carry():
    rng = np.random.default_rng(0)
    estimate = mutual_information(rng.integers(0, 9, 300), rng.normal(size=300), levels=8)
    assert estimate.uncorrected > 0.1
    assert abs(estimate.shuffled) < 0.03
    assert estimate.bits < 0.05


def test_a_perfect_response_carries_the_entropy_of_the_stimuli():
    assert mutual_information(list("abcd") * 10, [[0, 0], [0, 1], [1, 0], [1, 1]] * 10).bits == pytest.approx(2)


def test_separation_is_the_distance_between_classes_over_their_spread():
    assert separation([[0, -1], [0, 1], [6, -1], [6, 1]], list("aabb")) == pytest.approx(6)
    assert separation(np.zeros((4, 2)), list("aabb")) is None


def test_the_effective_rank_ignores_faint_directions():
    states = np.diag([10, 10, 0.1, 0])
    assert (state_rank(states), state_rank(states, 0.99), state_rank(0 * states, 0.99)) == (3, 2, 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: entropy_curves([[1.0, 2.0]]),
        lambda: entropy_curves(trains([1.0]), 0),
        lambda: entropy_curves(trains([1.0]), 1e-9),
        lambda: mutual_information([0, 1], [0]),
        lambda: mutual_information([0, 1], [0, np.nan]),
        lambda: separation(np.eye(2), [0, 0]),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(ValidationError):
        call()
