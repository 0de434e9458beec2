import datetime
from decimal import Decimal

import neo
import numpy as np
import pytest
import quantities as pq
from quantities import ms

from reverbnet import backends, models, protocols
from reverbnet.analysis.export import to_neo, write_nix
from reverbnet.models.errors import StoreError, ValidationError


def read_back(path):
    with neo.io.NixIO(str(path), "ro") as file:
        return file.read_block()


def essence(block):
    return [
        [
            (train.times.rescale("ms").tolist(), float(train.t_start), float(train.t_stop), train.name or None)
            for train in segment.spiketrains
        ]
        for segment in block.segments
    ]


def test_trains_come_back_whole_even_if_silent_or_copied_from_each_other(tmp_path):
    first = neo.SpikeTrain([1.5, 2.5], units="ms", t_start=1, t_stop=9, name="клетка 1", layer=3, note=None)
    write_nix(first, tmp_path / "first.nix")
    assert first.annotations == {"layer": 3, "note": None}
    again = read_back(tmp_path / "first.nix").segments[0].spiketrains[0]
    trains = [again, again.time_shift(2 * ms), neo.SpikeTrain([], units="ms", t_stop=9)]
    block = read_back(write_nix(trains, tmp_path / "new" / "all.nix"))
    assert essence(block) == [[([1.5, 2.5], 1, 9, "клетка 1"), ([3.5, 4.5], 3, 11, "клетка 1"), ([], 0, 9, None)]]
    assert block.segments[0].spiketrains[1].annotations["layer"] == 3


def test_a_sweep_is_a_segment_for_each_regime(tmp_path):
    result = protocols.sweep(models.Ring(net=2), verify=False)
    block = read_back(write_nix(result, tmp_path / "sweep.nix"))
    assert [segment.name for segment in block.segments] == [f"regime {one.number}" for one in result.regimes]
    assert essence(block) == [essence(to_neo(regime))[0] for regime in result.regimes]


def test_a_pynn_population_comes_back_with_its_voltages(tmp_path):
    sim = backends.load("nest")
    sim.setup(timestep=0.1)
    cells = sim.Population(2, sim.IF_curr_exp(i_offset=[0.0, 2.0]), label="cells")
    cells.record(["spikes", "v"])
    sim.run(40)
    recorded, block = cells.get_data(), read_back(write_nix(cells, tmp_path / "cells.nix"))
    assert essence(block) == essence(recorded)
    assert [len(train) > 0 for train in block.segments[0].spiketrains] == [False, True]
    np.testing.assert_array_equal(block.segments[0].analogsignals[0], recorded.segments[0].analogsignals[0])


def test_nothing_is_overwritten_unasked_and_a_refusal_writes_nothing(tmp_path):
    train, file = neo.SpikeTrain([1], units="ms", t_stop=9), tmp_path / "kept.nix"
    file.write_text("kept")
    with pytest.raises(ValidationError, match="exists already"):
        write_nix(train, file)
    with pytest.raises(ValidationError, match="got str"):
        write_nix("spikes", file, overwrite=True)
    with pytest.raises(StoreError, match="cannot write"):
        write_nix(train, file / "below.nix")
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "kept")
    assert essence(read_back(write_nix(train, file, overwrite=True))) == [[([1], 0, 9, None)]]


def test_every_annotation_that_neo_allows_is_written(tmp_path, caplog):
    day, utc = datetime.date(2001, 2, 3), datetime.UTC
    notes = {  # as given, and as read back
        "levels": ([1, 2.5], [1.0, 2.5]),
        "gaps": ([None], "[null]"),
        "mixed": ((1, "a", True), '[1, "a", true]'),
        "pause": (datetime.timedelta(seconds=3), 3 * pq.s),
        "pauses": (np.array([1, 2], "m8[ms]"), [0.001, 0.002] * pq.s),
        "day": (day, day),
        "days": ([day], '["2001-02-03"]'),
        "zoned": (datetime.datetime(2001, 2, 3, tzinfo=utc), "2001-02-03T00:00:00+00:00"),
        "grid": (np.eye(2, dtype=int), "[[1, 0], [0, 1]]"),
        "small": (np.float16([0.5, 2]), [0.5, 2.0]),
        "flags": (np.array([True, False]), [True, False]),
        "huge": (2**70, str(2**70)),
        "exact": (Decimal("0.10"), '"0.10"'),
        "phase": (np.complex64(1j), '"1j"'),
        "raw": (b"\xff", "\\xff"),
        "nul": ("a\0", '"a\\u0000"'),
        "nested": ({"depth": 2 * pq.um}, '{"depth": {"magnitude": 2.0, "units": "um"}}'),
        "lags": ([1 * ms, 2 * ms], [1, 2] * ms),
        "unlike": ([1 * ms, 2], '[{"magnitude": 1.0, "units": "ms"}, 2]'),
    }
    train = neo.SpikeTrain([1, 2], units="ms", t_stop=9, array_annotations={"levels": [1j, 2], "size": [3, 4]})
    train.annotate(**{name: given for name, (given, _) in notes.items()}, **{"t_stop": 1, "in/out": 2, "units": 3})
    before = dict(train.annotations)
    again = read_back(write_nix(train, tmp_path / "notes.nix")).segments[0].spiketrains[0]
    for name, (_, expected) in notes.items():
        np.testing.assert_array_equal(again.annotations[name], expected, name)
        assert getattr(again.annotations[name], "units", None) == getattr(expected, "units", None)
    assert [again.annotations[name] for name in ("t_stop_", "in_out", "units_")] == [1, 2, 3]
    assert {name: list(values) for name, values in again.array_annotations.items()} == {
        "levels_": ['"1j"', '"(2+0j)"'],
        "size": [3, 4],
    }
    assert "'in/out'" in caplog.text
    assert all(train.annotations[name] is value for name, value in before.items())
    assert list(train.array_annotations) == ["levels", "size"]


def test_lazily_read_trains_are_written_like_loaded_ones(tmp_path):
    reader = neo.io.ExampleIO("recording.fake")
    lazy, eager = (list(reader.read_segment(lazy=lazy).spiketrains)[:1] for lazy in (True, False))
    assert essence(read_back(write_nix(lazy, tmp_path / "lazy.nix"))) == essence(to_neo(eager))
