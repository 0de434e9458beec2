import json

import neo
import numpy as np
import pytest
from elephant.conversion import BinnedSpikeTrain
from elephant.spike_train_correlation import correlation_coefficient
from elephant.spike_train_dissimilarity import van_rossum_distance
from quantities import ms

from reverbnet.analysis.comparison.plots import plot_comparison_distributions, plot_comparison_rasters
from reverbnet.analysis.comparison.result import compare_spikes
from reverbnet.models.errors import ValidationError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def trains(*times, stop=100.0):
    return [neo.SpikeTrain(np.array(one, float), units="ms", t_stop=stop) for one in times]


def compared(first, second, **options):
    return compare_spikes({"a": trains(*first, **options), "b": trains(*second, **options)})


def test_rounding_and_units_are_no_difference():
    in_seconds = [train.rescale("s") for train in trains([0.1 * 3, 2, 4, 100], [2, 6, 8])]
    comparison = compare_spikes({"a": trains([0.3, 2, 4, 100], [2, 6, 8]), "b": in_seconds})
    assert (comparison.identical, comparison.spikes, comparison.distances.max()) == (True, {"a": 7, "b": 7}, 0)
    for statistic in comparison.statistics.values():
        assert (statistic.ks_statistic, statistic.p_value, statistic.effect_size) == (0, 1, 0)


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ([[1, 9.1], [5.1, 7]], (1, 5.0, "a", 5.1)),
        ([[1, 8.9], [5, 7]], (0, 8.9, "b", 9.0)),
        ([[1, 9], [5]], (1, 7.0, "a", None)),
        ([[1, 1, 9], [5, 7]], (0, 1.0, "b", 9.0)),
    ],
)
def test_the_first_divergence_is_the_earliest_unmatched_spike(second, expected):
    divergence = compared([[1, 9], [5, 7]], second).first_divergence
    assert (divergence.neuron, divergence.time, divergence.fired, divergence.next_spike) == expected


def test_statistics_have_their_textbook_values():
    comparison = compared([[10, 20, 50], [5], [], [7, 8]], [[10, 20, 30, 40], [5, 6, 7], [1] * 5, [7, 8, 9, 10]])
    rate, cv = comparison.statistics["rate"], comparison.statistics["cv"]
    assert rate.values["a"].tolist() == [30, 10, 0, 20]
    assert rate.ks_statistic == 0.75
    assert rate.effect_size == pytest.approx((15 - 40) / np.sqrt((500 + 200) / 6))
    assert (cv.values["a"].tolist(), cv.values["b"].tolist()) == ([0.5], [0, 0, 0])


def test_the_distance_counts_a_lost_spike_as_one_and_a_shifted_one_as_less():
    distances = compared([[10], [10], [10]], [[], [11], [10]]).distances
    assert distances == pytest.approx([1, np.sqrt(2 - 2 * np.exp(-0.1)), 0])


def test_distances_are_elephants():
    rng = np.random.default_rng(0)
    first, second = ([np.sort(rng.integers(0, 100, count)) for count in rng.integers(0, 40, 8)] for _ in "ab")
    expected = [van_rossum_distance(trains(a, b), 10 * ms)[0, 1] for a, b in zip(first, second, strict=True)]
    assert compared(first, second).distances == pytest.approx(expected)
    assert compared([[5]], [[]]).distances.tolist() == [1]


def test_correlations_are_elephants():
    spikes = trains(*np.sort(np.random.default_rng(0).uniform(0, 100, (4, 30))))
    expected = correlation_coefficient(BinnedSpikeTrain(spikes, bin_size=2 * ms))[np.triu_indices(4, 1)]
    found = compare_spikes({"a": spikes, "b": spikes}).statistics["correlation"].values["a"]
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("first", "second", "stop"),
    [
        ([[], []], [[], []], 100),
        ([[], []], [[1, 2, 4], [3]], 100),
        ([[0.1]], [[0.2]], 0.5),
        ([[1, 3], [1, 3]],) * 2 + (4,),
    ],
)
def test_silent_constant_and_short_trains_give_no_nan_and_can_be_drawn(first, second, stop):
    comparison = compared(first, second, stop=stop)
    json.dumps(comparison.summary(), allow_nan=False)
    assert plot_comparison_rasters(comparison).get_xlabel() == "time (ms)"
    assert all(plot_comparison_distributions(comparison, measure).get_xlabel() for measure in comparison.statistics)


def test_the_rasters_show_every_spike_of_both_and_the_divergence():
    ax = plot_comparison_rasters(compared([[1, 9], [5]], [[1], [5.1]]))
    drawn = [line.get_xydata().tolist() for line in ax.lines]
    assert drawn[:2] == [[[1, 0], [9, 0], [5, 1]], [[1, 0], [5.1, 1]]]
    assert drawn[-1] == [[5, 1]]


def test_recordings_of_different_neurons_are_refused():
    with pytest.raises(ValidationError, match="same neurons in both, got 1 and 2"):
        compared([[1]], [[1], [2]])
    with pytest.raises(ValidationError, match="two recordings"):
        compare_spikes({"a": trains([1])})
