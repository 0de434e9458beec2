"""Recordings across reset() and in assemblies, and the files that they are written to."""

import copy
import pickle

import neo
import numpy as np
import pytest
from neo.core.spiketrainlist import SpikeTrainList

from reverbnet import backends

from support.scenarios import counters, sources


@pytest.fixture
def sim():
    """None of this depends on the simulator, and NEST starts sooner."""
    module = backends.load("nest")
    module.setup(timestep=0.1)
    return module


def times(segment):
    return [train.magnitude.tolist() for train in segment.spiketrains]


def test_each_segment_keeps_what_was_recorded_in_its_trial(sim):
    cells = sim.Population(2, sim.IF_curr_exp(i_offset=2.0))
    cells[:1].record(["spikes", "v"], sampling_interval=1.0)
    sim.run(30.0)
    sim.reset()
    cells.record(None)
    cells.record(["spikes", "v"], sampling_interval=0.5)
    sim.run(15.0)
    sim.reset()
    cells.record(None)
    first, second = cells.get_data().segments
    assert [[len(train) for train in times(segment)] for segment in (first, second)] == [[3], [1, 1]]
    assert [(v.shape, float(v.sampling_period)) for s in (first, second) for v in s.analogsignals] == [
        ((31, 1), 1.0),
        ((31, 2), 0.5),
    ]


def test_an_assembly_joins_any_number_of_populations_in_every_trial(sim):
    parts = [counters(sim, 2) for _ in range(3)]
    sim.run(1.0)
    sim.reset()
    late = counters(sim, 3)
    everyone = sim.Assembly(*parts, late[1:], sim.Population(1, sim.IF_curr_exp()))
    sim.run(2.0)
    first, second = everyone.get_data(clear=True).segments
    assert [(s.analogsignals[0].shape, len(s.spiketrains)) for s in (first, second)] == [((11, 6), 6), ((21, 8), 8)]
    assert second.analogsignals[0].array_annotations["channel_index"].tolist() == list(range(8))
    assert len(everyone.get_spike_counts()) == 8
    assert [segment.name for segment in everyone.get_data().segments] == ["segment001"]


def test_trains_made_on_demand_are_neos_own_to_whoever_copies_or_adds_them(sim):
    source = sources(sim, [1.0, 2.0], [], [0.5])
    sim.run(3.0)

    def fresh():
        return source.get_data().segments[0]

    sim.run(1.0)
    assert b"reverbnet" not in pickle.dumps(fresh().spiketrains).replace(fresh().description.encode(), b"")
    for segment in (pickle.loads(pickle.dumps(fresh())), copy.deepcopy(fresh())):
        assert type(segment.spiketrains) is SpikeTrainList
        assert times(segment) == [[1.0, 2.0], [], [0.5]]
        assert [train.annotations["source_index"] for train in segment.spiketrains] == [0, 1, 2]
    assert [x.tolist() for x in fresh().spiketrains.multiplexed] == [[0, 0, 2], [1.0, 2.0, 0.5]]
    assert len(fresh().spiketrains + fresh().spiketrains) == 6
    earlier = fresh()
    sim.reset()
    assert float(earlier.spiketrains.t_stop) == 4.0


@pytest.mark.parametrize("suffix", [".pkl", ".nix", ".mat"])
def test_end_writes_all_that_was_asked_for_one_file(sim, tmp_path, suffix):
    path = tmp_path / "results" / f"data{suffix}"
    first, second, cells = sources(sim, [2.0], []), sources(sim, [3.0]), counters(sim)
    (first + second).record("spikes", to_file=path)
    cells.record("v", to_file=str(path))
    first.annotate(settings={"nested": [1, None]})
    sim.run(4.0)
    sim.reset({"trial": 0})
    sim.run(2.5)
    sim.setup()
    sim.end()
    io = {".pkl": neo.io.PickleIO, ".mat": neo.io.NeoMatlabIO}.get(suffix, lambda name: neo.io.NixIO(name, "ro"))
    segments = io(str(path)).read_block().segments
    assert [times(segment)[:3] for segment in segments] == [[[2.0], [], [3.0]], [[2.0], [], []]]
    assert segments[0].analogsignals[0].shape == (41, 1)


def test_a_file_that_cannot_be_written_loses_no_other(sim, tmp_path):
    source = sources(sim, [1.0])
    for name in ("old.ras", "new.nix"):
        source.record("spikes", to_file=tmp_path / name)
    sim.run(2.0)
    source.write_data(tmp_path / "new.nix", annotations={"parameters": {"a": 1}, "nothing": None})
    with pytest.raises(OSError, match="ASCII"):
        sim.end()
    with neo.io.NixIO(str(tmp_path / "new.nix"), "ro") as file:
        [block] = file.read_all_blocks()
    assert times(block.segments[0]) == [[1.0]]


def test_connections_and_positions_are_saved_in_every_format(sim, tmp_path):
    cells = sim.Population(2, sim.IF_cond_exp())
    lines = sim.Projection(cells, cells, sim.FromListConnector([(0, 1, 0.25, 1.0), (1, 0, 0.5, 2.0)]))
    for names, options, expected in (
        ("weight", {"format": "array"}, [[0, 0.25], [0.5, 0]]),
        ("all", {"format": "array"}, [[0, 0.25], [0.5, 0], [0, 1], [2, 0]]),
        ("delay", {"with_address": False}, [1, 2]),
        ("all", {}, [[0, 1, 0.25, 1], [1, 0, 0.5, 2]]),
    ):
        lines.save(names, tmp_path / "table.txt", **options)
        assert np.loadtxt(tmp_path / "table.txt").tolist() == expected
    (cells + sim.Population(1, sim.IF_cond_exp())).save_positions(tmp_path / "positions.txt")
    assert np.loadtxt(tmp_path / "positions.txt")[:, :2].tolist() == [[0, 0], [1, 1], [2, 0]]
