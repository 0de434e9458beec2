import pytest

from reverbnet.files.stimuli import read_stimuli
from reverbnet.files.tables import read_numbers
from reverbnet.models.errors import ValidationError

STIMULI = [[0, 3, 1], [0, 0, -1], [2, 4, 0]]
BODY = "0,3,1\n0,0,-1\n2,4,0\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding)
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        BODY.replace(",", " "),
        BODY.replace(",", ".0e0\t"),
        BODY.replace("\n", ",\n"),
        "a,b,c\n" + BODY,
        "# n0,n1,n2\n" + BODY,
        "My stimuli\nVersion,2\n\nn0,n1,n2\ntick,tick,tick\n" + BODY + ",,\n",
        "Neuron 3;Neuron 1;Neuron 2\n1;0;3\n-1;0;0\n0;2;4",
        ",0,1,2\n0,0,3,1\n1,0,0,-1\n2,2,4,0",
        "name,n0,n1,n2,score,note\nfirst,0,3,1,9,x\nsecond,0,0,-1,9,\nthird,2,4,0,9,y",
    ],
)
def test_stimuli_are_the_same_however_they_were_saved(saved, text):
    assert read_stimuli(saved(text), neurons=3).tolist() == STIMULI


def test_one_stimulus_is_one_row(saved):
    assert read_stimuli(saved("0,3")).tolist() == [[0, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BODY.replace("3", "x"), r"row 1, column 2: expected a number, got 'x'"),
        (BODY.replace("0,3", "x,3"), r"row 1, column 1: expected a number, got 'x'"),
        (BODY.replace("4", "0.4"), r"row 3, column 2: .*got 0.4"),
        (BODY.replace("-1", "-2"), r"row 2, column 3: .*got -2"),
        (BODY.replace(",1\n", "\n"), r"row 1, column 3: .*an empty cell"),
        (BODY.replace("-1", "1,1"), r"row 2: expected 3 values"),
        ("0,1\n0,2", r"row 1: expected a tick for each of 3 neurons, got 2"),
        ("n0,n1,n5\n" + BODY, r"got columns for 0, 1, 5"),
        ("n0 (ms),n1 (ms),n2 (ms)\n" + BODY, r"expected ticks"),
        ("n0,n1,n2", r"found none"),
    ],
)
def test_wrong_stimuli_are_refused_with_their_place(saved, text, message):
    with pytest.raises(ValidationError, match=rf"table\.csv.*{message}"):
        read_stimuli(saved(text), neurons=3)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0,0.5,1\n1,0,0", None),
        ("bar,0,0.5,1\ndot,1,0,0", ["bar", "dot"]),
        ("0;0,5;1;bar\n1;0;0;7", ["bar", "7"]),
        ("p1,Label,p2,p3\n0,7,0.5,1\n1,3,0,0", ["7", "3"]),
        ("p10,p9,p8,label\n1,0.5,0,e\u0301\n0,0,1,é\n1,0.5,1,Total", ["é", "é"]),
        ("label,0,1,2\n7,0,0.5,1\n3,1,0,0", ["7", "3"]),
        ("id,a,b,c,class\n1,0,0.5,1,é\n2,1,0,0,=1+1", ["é", "=1+1"]),
    ],
)
def test_labels_are_told_from_numbers(saved, text, labels):
    table = read_numbers(saved(text))
    assert (table.values.tolist(), table.labels) == ([[0, 0.5, 1], [1, 0, 0]], labels)


def test_a_label_in_a_guessed_code_page_draws_a_warning(saved, caplog):
    assert read_numbers(saved("é,0,1\nb,1,0", "cp1252")).labels == ["é", "b"]
    assert "not UTF-8" in caplog.text


def test_a_record_whose_label_looks_like_a_comment_is_not_dropped(saved):
    with pytest.raises(ValidationError, match="row 3: starts with #"):
        read_numbers(saved("label,a,b\nx,0,1\n#y,1,0"))
