import neo
import numpy as np
import pytest

from reverbnet.models.errors import ValidationError

from support.scenarios import counters, join, signal, sources, trace, trains


def ramp(sim, size=1):
    """Unrecorded cells whose voltage in mV is the number of ticks gone by, plus 10 times their index."""
    cells = counters(sim, size, v_thresh=1e6, i_offset=10.0, tau_m=1e8)
    cells.record(None)
    cells.initialize(v=10.0 * np.arange(size))
    return cells


def test_clearing_hands_each_spike_over_once(sim):
    cell = counters(sim)
    join(sim, sources(sim, [0.1, 0.4, 0.5]), cell)
    taken = []
    for _ in range(3):
        sim.run(0.5)
        [train] = cell.get_data(clear=True).segments[0].spiketrains
        taken.append((float(train.t_start), train.magnitude.tolist(), float(train.t_stop)))
    assert taken == [(0, [0.2, 0.5], 0.5), (0.5, [0.6], 1.0), (1.0, [], 1.5)]


def test_a_signal_goes_on_from_where_it_was_cleared(sim):
    cell = ramp(sim)
    cell.record("v")
    sim.run(0.3)
    cell.get_data(clear=True)
    sim.run(0.2)
    assert float(signal(cell).t_start) == 0.3
    assert trace(cell) == pytest.approx([3, 4, 5])
    sim.reset()
    assert len(cell.get_data().segments) == 1


@pytest.mark.parametrize("begin", [0, 1, 2, 3, 4])
def test_samples_fall_on_multiples_of_the_interval(sim, begin):
    cell = ramp(sim)
    sim.run(begin / 10)
    cell.record("v", sampling_interval=0.4)
    for time in (0.7, 0.8, 1.3, 1.7):
        sim.run_until(time)
    ticks = [tick for tick in (0, 4, 8, 12, 16) if tick >= begin]
    assert trace(cell) == pytest.approx(ticks)
    assert signal(cell).times.magnitude * 10 == pytest.approx(ticks)


def test_cells_recorded_later_have_nan_until_then(sim):
    cells = ramp(sim, 3)
    cells[2:].record("v")
    sim.run(0.2)
    cells[:1].record("v")
    sim.run(0.2)
    assert signal(cells).array_annotations["channel_index"].tolist() == [0, 2]
    np.testing.assert_allclose(signal(cells).magnitude.T, [[np.nan, np.nan, 2, 3, 4], [20, 21, 22, 23, 24]], rtol=1e-6)


def test_a_view_gives_only_its_own_cells_in_every_segment(sim):
    cells = ramp(sim, 4)
    cells.record("v")
    sim.run(0.1)
    sim.reset()
    sim.run(0.1)
    for segment in (0, 1):
        np.testing.assert_allclose(signal(cells[[3, 1]], segment=segment).magnitude, [[10, 30], [11, 31]], rtol=1e-6)


def test_an_assembly_gives_its_populations_side_by_side(sim):
    first, second = ramp(sim, 2), ramp(sim, 3)
    both = second[1:] + first
    both.record(["v", "spikes"])
    sim.run(0.1)
    assert signal(both).magnitude[1] == pytest.approx([11, 21, 1, 11])
    assert signal(both).array_annotations["channel_index"].tolist() == [0, 1, 2, 3]
    assert [train.annotations["source_index"] for train in both.get_data().segments[0].spiketrains] == [1, 2, 0, 1]


def test_spike_arrays_count_through_a_view_or_assembly(sim):
    first, second = sources(sim, [0.3], [0.1, 0.3]), sources(sim, [0.5], [0.2])
    sim.run(1.0)
    assert [array.tolist() for array in first.spike_arrays()] == [[1, 0, 1], [0.1, 0.3, 0.3]]
    indices, times = (second[1:] + first).spike_arrays(clear=True)
    assert (indices.tolist(), times.tolist()) == ([2, 0, 1, 2], [0.1, 0.2, 0.3, 0.3])
    assert first.spike_arrays()[0].size == 0


def test_only_the_chosen_cells_spikes_are_kept_and_counted(sim):
    cells = counters(sim, 3)
    cells.record(None)
    cells[1:].record("spikes")
    join(sim, sources(sim, [0.0, 0.1]), cells[:2])
    sim.run(1.0)
    assert trains(cells) == [[0.1, 0.2], []]
    assert cells.get_spike_counts() == {cells[1]: 2, cells[2]: 0}
    assert cells.mean_spike_count() == 1


def test_thousands_of_cells_are_all_recorded(sim):
    cells = counters(sim, 4001)
    cells.initialize(v=np.arange(4001) / 50)
    join(sim, sources(sim, [0.0]), cells, weight=50.0)
    sim.run(0.3)
    assert cells.spike_arrays()[0].tolist() == list(range(2500, 4001))
    assert np.count_nonzero(signal(cells).magnitude[2]) == 2500


def test_end_writes_the_file_that_record_named(sim, tmp_path):
    source = sources(sim, [0.3])
    source.record("spikes", to_file=str(tmp_path / "spikes.pkl"))
    sim.run(1.0)
    sim.end()
    block = neo.io.PickleIO(str(tmp_path / "spikes.pkl")).read_block()
    assert block.segments[0].spiketrains[0].magnitude.tolist() == [0.3]


def test_bad_requests_are_refused(sim):
    cell = ramp(sim)
    with pytest.raises(ValidationError, match="sampling_interval: expected a whole number of ticks"):
        cell.record("v", sampling_interval=0.25)
    with pytest.raises(sim.errors.RecordingError):
        cell.record("gsyn_exc")
    with pytest.raises(ValidationError, match="not recorded"):
        cell.spike_arrays()
