"""Network files for cells with inhibition: parameters for each neuron, names, subsets, and a cell in a Python file."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import reverbnet
from reverbnet import ValidationError, protocols
from reverbnet.backends.reading import read_circuit

from support import stepper
from support.command import run_json
from support.sweeps import swept

EXAMPLES = Path(__file__).parents[2] / "examples"
TOML = 'dt = 1\nlines = "net.csv"\n[cell]\ntype = "threshold"\n[stimuli]\nsubsets = true\n'
CSV = 'pre,post,delay,weight\nb,"a,1",1,+1\n"a,1",é c,2,-1\né c,b,1,2\n'


def with_cell(*keys):
    return TOML.replace('type = "threshold"', "\n".join(keys))


@pytest.fixture
def read(tmp_path):
    def write_and_read(table=CSV, toml=TOML):
        (tmp_path / "net.csv").write_text(table, encoding="utf-8")
        (tmp_path / "net.toml").write_text(toml, encoding="utf-8")
        return reverbnet.read_network(tmp_path / "net.toml")

    shutil.copy(EXAMPLES / "leaky.py", tmp_path)
    (tmp_path / "broken.py").write_text("import math\nmath.sqrt(-1)\n")
    return write_and_read


def test_names_are_numbered_as_they_are_first_mentioned_or_as_listed(read):
    network = read()
    assert (network.names, network.lines) == (("b", "a,1", "é c"), ((0, 1, 1, 1), (1, 2, 2, -1), (2, 0, 1, 2)))
    assert (network.subsets, network.single_impulse) == (True, False)
    listed = read(CSV.replace("b,", "7,"), 'neurons = ["é c", "spare", "7", "a,1"]\n' + TOML)
    assert [line[:2] for line in listed.lines] == [(2, 3), (3, 0), (0, 2)]
    assert read_circuit(listed.build, 1).to_json() == listed.circuit().to_json()


@pytest.mark.parametrize("value", ["[0, -2, 0]", '{"a,1" = -2}'])
def test_a_parameter_may_have_a_value_for_each_neuron(read, value):
    circuit = read(toml=with_cell('type = "threshold"', f"threshold = {value}")).circuit()
    assert [circuit.parameters(neuron)["threshold"] for neuron in range(3)] == [0, -2, 0]


def test_a_table_of_stimuli_may_name_its_columns(read, tmp_path):
    (path := tmp_path / "stimuli.csv").write_text('É C,b,"a,1"\n2,0,-1\n', encoding="utf-8")
    assert reverbnet.read_stimuli(path, names=read().names).tolist() == [[0, -1, 2]]


@pytest.mark.parametrize(
    ("table", "toml", "message"),
    [
        (CSV + "b,3,1,1\n", TOML, r"row 2, pre: expected a number, got 'b', as another neuron is 3"),
        (CSV + "B,b,1,1\n", TOML, r"row 5, pre: 'B' may be 'b'"),
        (CSV + "b,,1,1\n", TOML, r"row 5, post: .*an empty cell"),
        (CSV.replace(",1,+1", ",,+1"), TOML, r"row 2, delay: .*an empty cell"),
        (CSV.replace("+1", "0.5"), TOML, r"row 2, weight: expected a whole number"),
        (CSV.replace("2,-1", "0,-1"), TOML, r"row 3, delay: expected at least 1 tick "),
        (CSV, 'neurons = ["b", "a,1", "é d"]\n' + TOML, r"row 3, post: .*did you mean é d"),
        (CSV, 'neurons = ["b", "b"]\n' + TOML, r"row 1, neurons: expected a different name"),
        (CSV, TOML + "window = 3", r"row 6, subsets: .*window"),
        (CSV, with_cell('type = "threshold"', "threshold = [1, 2]"), r"row 5, threshold: .*each of 3 neurons; got 2"),
        (CSV, with_cell('type = "threshold"', "threshold = {x = 1}"), r"row 5, threshold: expected one of b, "),
        (CSV, with_cell('type = "threshold"', "bias = 1"), r"row 5, bias: is for the loihi cell"),
        (CSV, with_cell('type = "loihi"', "decay_u = 1", "threshold = 1"), r"missing key decay_v"),
        (
            CSV,
            with_cell('type = "loihi"', "decay_u = 4097", "decay_v = 1", "threshold = 1"),
            r"row 5, decay_u: .*4,096",
        ),
        (CSV, with_cell('type = "leaky.py"', "leek = 1"), r"row 5, leek: .*did you mean leak"),
        (CSV, with_cell('type = "leaky.py:Leeky"'), r"row 4, type: .*it has leaky.py:Leaky"),
        (CSV, with_cell('type = "gone.py:Leaky"'), r"row 4, type: no such file"),
        (CSV, with_cell('type = "broken.py:Leaky"'), r"broken.py, line 2: .*ValueError"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(read, table, toml, message):
    with pytest.raises(ValidationError, match=message):
        read(table, toml)


@pytest.mark.parametrize("name", ["loihi", "leaky"])
def test_the_examples_end_as_on_the_plain_stepper(name):
    network = reverbnet.read_network(EXAMPLES / f"{name}.toml")
    result = swept(network)
    assert len(result.regimes) > 1
    for regime in result.regimes:
        ending, _ = stepper.settle(network.circuit(), 2000, result.stimuli[regime.first_stimulus].tolist())
        assert ending == (regime.period_ticks, tuple(regime.state))
    assert pickle.loads(pickle.dumps(network)).circuit().to_json() == result.circuit.to_json()


def test_a_result_is_opened_and_analysed_without_running_its_cells_file(tmp_path):
    for name in ("leaky.py", "leaky.toml", "leaky.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    result = swept(reverbnet.read_network(tmp_path / "leaky.toml"), out=tmp_path / "out")
    (tmp_path / "leaky.py").write_text("raise SystemExit('this must not run')")
    tested = run_json("stability", "out", "--no-verify", "--workers", 1, cwd=tmp_path)
    assert list(tested["stable"]) == ["voltage 0.5%", "voltage 0.1%", "voltage 1 step", "line 1 tick", "spike flipped"]
    routes = protocols.run_routes(protocols.load(tmp_path / "out"), workers=1)
    assert routes.followed.sum() == len(result.stimuli) == 32
    assert np.array_equal(routes.domain_sizes[1:], [regime.domain_size for regime in result.regimes])
