"""Tables that look like plain ones and mean something else."""

import numpy as np
import pandas as pd
import pytest

from reverbnet import read_images, read_network, read_stimuli
from reverbnet.models.errors import ValidationError

PIXELS = np.random.default_rng(0).integers(0, 256, (6, 16))
NUMBERS, WORDS = [0, 1, 2] * 2, list("abcabc")
NETWORK = 'dt = 0.1\nlines = "edges.csv"\n[cell]\ntype = "intlif"\nv_thresh = 20\ntau_m = 20\n[stimuli]\nwindow = 2\n'


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize(
    ("frame", "labels"),
    [
        (pd.DataFrame(np.column_stack([PIXELS, NUMBERS])), NUMBERS),
        (pd.DataFrame(np.column_stack([NUMBERS, PIXELS]).astype(float)), NUMBERS),
        (pd.DataFrame(np.column_stack([PIXELS, NUMBERS]), columns=np.arange(1.0, 18)), NUMBERS),
        (pd.DataFrame(PIXELS).assign(y=WORDS), WORDS),
        (pd.DataFrame(PIXELS).assign(animal=NUMBERS), NUMBERS),
        (pd.concat([pd.DataFrame(PIXELS), pd.DataFrame(NUMBERS)], axis=1), NUMBERS),
        (pd.concat([pd.DataFrame(WORDS), pd.DataFrame(PIXELS)], axis=1), WORDS),
    ],
)
def test_the_header_that_pandas_numbers_is_no_image(tmp_path, frame, labels, index):
    for part in (frame[:3], frame[3:]):  # appending writes the header again
        part.to_csv(tmp_path / "images.csv", index=index, mode="a")
    pixels, read = read_images(tmp_path / "images.csv", (4, 4))
    np.testing.assert_allclose(pixels.reshape(6, 16) / pixels.max(), PIXELS / PIXELS.max())
    assert list(read) == labels


def test_rows_of_totals_and_means_are_no_images(tmp_path):
    frame = pd.DataFrame(PIXELS, index=pd.Index(WORDS, name="label"))
    pd.concat([frame, frame.agg(["sum", "mean"]).round(2)]).to_csv(tmp_path / "images.csv", index_label="label")
    assert read_images(tmp_path / "images.csv", (4, 4))[1] == WORDS


def test_labels_from_a_series_without_a_name(tmp_path):
    np.save(tmp_path / "images.npy", PIXELS)
    pd.Series(WORDS).to_csv(tmp_path / "labels.csv")
    assert read_images(tmp_path / "images.npy", (4, 4), tmp_path / "labels.csv")[1] == WORDS


def test_a_stimulus_may_count_up_so_it_is_dropped_only_on_evidence(tmp_path, caplog):
    file = tmp_path / "stimuli.csv"
    pd.DataFrame([[0.0, 3.0], [0.0, -1.0]]).to_csv(file, index=False)
    assert read_stimuli(file).tolist() == [[0, 3], [0, -1]]
    file.write_text("0,1\n0,3\n0,1\n")
    assert read_stimuli(file).tolist() == [[0, 1], [0, 3], [0, 1]]
    assert "row 1: read as a stimulus" in caplog.text


def pairs(folder, column, *marks, title=""):
    rows = [f"{pre},{post},1,1.0,{mark}" for (pre, post), mark in zip([(0, 1), (1, 2), (2, 1)], marks, strict=False)]
    (folder / "edges.csv").write_text("\n".join([f"{title}Source,Target,Weight,delay,{column}", *rows]))
    (folder / "net.toml").write_text(NETWORK)
    return [(line.pre, line.post) for line in read_network(folder / "net.toml").lines]


@pytest.mark.parametrize(
    "marks",
    [
        ("Type", "Undirected", "Directed"),
        ("Edge Type", "MUTUAL", ""),
        ("kind", "undirected edge", "directed edge"),
        ("directed", "False", "True"),
        ("is_directed", "0", "1"),
        ("bidirectional", "yes", "no"),
        ("direction", "<->", "->"),
        ("remark", "two-way", "mutual friend"),
    ],
)
def test_an_undirected_edge_is_a_line_each_way(tmp_path, marks):
    assert pairs(tmp_path, *marks) == [(0, 1), (1, 0), (1, 2)]


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        (("Type", "Directed", "Undirected", "Undirected"), "row 4: the undirected edge between 2 and 1 is in row 3"),
        (("direction", "->", "<-"), "row 3, column 5: '<-' is no direction"),
        (("directed", "1", "maybe"), "write true or false"),
        (("receptor_type", "excitatory", "inhibitory"), "row 3.*inhibitory, but its weight 1 excites"),
        (("sign", "1", "-1"), "inhibitory"),
        (("type", "chemical", "Gap junction"), "gap junction"),
        (("enabled", "TRUE", "FALSE"), "switches the line off"),
        (("unit", "ms", "s"), "convert"),
        (("target_population", "E", "E", "I"), "'I' has a neuron 1"),
    ],
)
def test_a_column_that_changes_a_line_is_not_passed_over(tmp_path, marks, message):
    with pytest.raises(ValidationError, match=message):
        pairs(tmp_path, *marks)


def test_a_title_that_says_undirected_must_be_settled_by_a_column(tmp_path):
    with pytest.raises(ValidationError, match="row 1: speaks of undirected"):
        pairs(tmp_path, "note", "", "", title="# Undirected graph\n")
    assert pairs(tmp_path, "Type", "Directed", title="# Once undirected\n") == [(0, 1)]
