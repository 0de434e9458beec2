import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq

from reverbnet import read_signals
from reverbnet.models.errors import ValidationError

SERIES = [[0.5, -1.25, 2.0, 4.5], [1.5, np.nan, 3.0], [7.5, 8.0, 0.25, 1.0], [2.5, 2.0]]
PADDED = [series + [np.nan] * (4 - len(series)) for series in SERIES]
TS = "# a note\n@problemName x\n@classLabel true 1 2\n@data\n"


def read(tmp_path, name, text, **options):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_signals(tmp_path / name, **options)


def rows(separator=",", missing="NaN", pad=True, label="{}", last=False):
    lines = []
    for k, series in enumerate(SERIES):
        cells = [missing if np.isnan(x) else str(x) for x in series + [np.nan] * (4 - len(series)) * pad]
        name = [label.format(k % 2 + 1)]
        lines.append(separator.join(cells + name if last else name + cells))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tsv", rows("\t")),
        ("a.txt", rows("   ", label="   {:.7e}")),
        ("a_TRAIN", rows(pad=False, missing="?")),
        ("a.csv", rows(missing="").replace("\n", "\r\n").encode("utf-16")),
        ("a.csv", rows(";").replace(".", ",")),
        ("a.csv", "My recordings\n\nclass,t1,t2,t3,t4\n" + rows()),
        ("a.csv", "0,1,2,3,4\n" + rows()),
        ("a.csv", "0,1,2,3,label\n" + rows(last=True)),
        ("a.csv", rows(last=True)),
        ("a.csv", pd.DataFrame(PADDED).add_prefix("t").assign(label=[1, 2, 1, 2]).iloc[:, ::-1].to_csv(index=False)),
        ("a.csv", pd.DataFrame(PADDED).assign(y=[1, 2, 1, 2]).to_csv()),
        ("a.csv", pd.DataFrame([[k % 2 + 1, *series] for k, series in enumerate(PADDED)]).to_csv()),
        ("a.ts", TS + "0.5,-1.25,2,4.5:1\n1.5,?,3:2\n\n7.5,8,.25,1:1.0\n2.5,2:2\n"),
        ("a.arff", "% a note\n@relation x\n@attribute target {1,2}\n@DATA\n" + rows(missing="?", last=True)),
    ],
)
def test_every_way_to_save_a_set_reads_alike(tmp_path, name, text):
    series, labels = read(tmp_path, name, text)
    assert labels.tolist() == ["1", "2", "1", "2"]
    for found, written in zip(series, SERIES, strict=True):
        np.testing.assert_array_equal(found, [written])


def test_channels_time_stamps_and_targets(tmp_path):
    series, labels = read(tmp_path, "a.ts", "@targetLabel true\n@data\n1,2:3,4:5\n5,6:7,8:7\n")
    assert (series.tolist(), labels.tolist()) == ([[[1, 2], [3, 4]], [[5, 6], [7, 8]]], [5.0, 7.0])
    stamped = ",".join(f"(2020-01-01 00:0{minute}:00,{minute})" for minute in (0, 1, 2, 4))
    series, labels = read(tmp_path, "b.ts", f"@timeStamps true\n@classLabel true Gehen\n@data\n{stamped}:Gehen\n")
    assert (series.tolist(), labels.tolist()) == ([[[0, 1, 2, 3, 4]]], ["Gehen"])
    series, _ = read(tmp_path, "c.arff", "@data\n'1,2\\n3,4',a\n")
    assert series.tolist() == [[[1, 2], [3, 4]]]


def test_numpy_files(tmp_path):
    cube = np.arange(12).reshape(2, 2, 3)
    np.savez(tmp_path / "a.npz", X_train=cube, y_train=[b"a", b"b"], X_test=cube[:1], y_test=[b"a"])
    np.save(tmp_path / "b.npy", cube)
    (tmp_path / "labels.txt").write_text("a\nb\n")
    for series, labels in (read_signals(tmp_path / "a.npz"), read_signals(tmp_path / "b.npy", tmp_path / "labels.txt")):
        assert (series.tolist(), labels.tolist()) == (cube.tolist(), ["a", "b"])


def test_spike_tables_and_neo_files(tmp_path):
    trials, labels = read(tmp_path, "a.csv", "trial,neuron,time (s),label\n0,0,0.01,a\n0,1,0.02,a\n1,1,0.03,b\n")
    assert ([trial.times.tolist() for trial in trials], labels.tolist()) == ([[10, 20], [30]], ["a", "b"])
    block = neo.Block()
    for odour in ("rose", "mint"):
        block.segments.append(neo.Segment(odour=odour))
        block.segments[-1].analogsignals.append(neo.AnalogSignal([1.0, 2.0], units="mV", sampling_rate=1 * pq.kHz))
    neo.io.PickleIO(str(tmp_path / "a.pkl")).write(block)
    series, labels = read_signals(tmp_path / "a.pkl", label="odour")
    assert (series[1][0].magnitude.tolist(), labels.tolist()) == ([[1], [2]], ["rose", "mint"])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "1,0.5,0.25,3\n2,0.5,oops,4\n", "row 2, value 2: expected a number.*'oops'"),
        ("a.csv", "1,0.5,inf,3\n", "row 1, value 2: expected a finite number"),
        ("a.csv", "a,0.5,1,3\n,0.5,1,4\nb,1,2,5\n", "row 2: the label is missing"),
        ("a.csv", "1,0.5,1,3\n2,NaN,NaN,NaN\n", "row 2: the series has no values"),
        ("a.csv", "id,time,x,label\n1,0,0.5,a\n1,1,0.7,a\n", "a series in each row"),
        ("a.ts", "1,2,3:1\n", "expected a line @data"),
        ("a.ts", TS, "holds no series"),
        ("a.ts", TS + "1,2:3,4:1\n1,2:2\n", "row 6: expected 2 channels"),
        ("a.ts", TS + "1,2:3,4:1\n1,2:3,\n", "row 6: expected a label that @classLabel lists"),
        ("a.npy", "text", "not a NumPy file"),
    ],
)
def test_a_broken_file_is_refused_with_the_place(tmp_path, name, text, message):
    with pytest.raises(ValidationError, match=message):
        read(tmp_path, name, text)
