"""What a user's definition may say, and the errors that name the line where it may not."""

import json
import runpy

import numpy as np
import pytest

from reverbnet import StoreError, ValidationError, backends, models
from reverbnet.models.circuit import Circuit
from reverbnet.models.integer import stepper as plain
from reverbnet.models.integer.catalogue import BUILT_IN, definition_of

from support import stepper

TEMPLATE = """import numpy as np
from reverbnet.models import *
class Mine(IntegerCell):
    default_parameters = {{"threshold": 100, "leak": 3}}
    state = {{"v": (-128, 127)}}
    def integrate(cell, drive):
        {integrate}
    def fires(cell):
        {fires}
    def reset(cell):
        {reset}
    {more}
"""
RULES = {
    "integrate": "cell.v = clip(cell.v + drive, -128, 127)",
    "fires": "return cell.v >= cell.threshold",
    "reset": "cell.v = 0",
    "more": "",
}
LINE_OF = {"integrate": 7, "fires": 9, "reset": 11}


@pytest.fixture
def cell(tmp_path):
    def defined(**rules):
        (path := tmp_path / "mine.py").write_text(TEMPLATE.format(**RULES | rules))
        return runpy.run_path(str(path))["Mine"]

    return defined


def circuit_with(cell, weight=-16, **parameters):
    lines = [(0, 1, 1, 120), (1, 0, 2, 101), (0, 0, 1, weight)]
    return models.Wired(dt=1, cell=cell, cell_parameters=parameters, lines=lines).circuit()


@pytest.mark.parametrize(
    ("rule", "text", "message"),
    [
        ("integrate", "cell.v = 1 if drive > 0 else 0", "use where"),
        ("integrate", "cell.v = min(cell.v + drive, 127)", "minimum and maximum"),
        ("fires", "return cell.v > 3 and cell.v < 9", "& | ~"),
        ("integrate", "cell.v = cell.v / 2", "multiply and shift"),
        ("integrate", "cell.v = cell.v // 3", "power of two"),
        ("integrate", "cell.v = cell.v % cell.leak", "power of two"),
        ("integrate", "cell.v = cell.v ** 2", "multiply"),
        ("integrate", "cell.v = cell.v * 0.9", "whole number.*0.9"),
        ("integrate", "cell.v = np.exp(cell.v)", "numpy.exp cannot be translated"),
        ("integrate", "cell.v = int(drive)", "needs a plain number"),
        ("integrate", "cell.v = [0, 5][drive]", "needs a plain number"),
        ("integrate", "cell.v = undefined", "NameError"),
        ("fires", "return cell.v > cell.treshold", "did you mean threshold"),
        ("reset", "cell.V = 0", "only a variable in `state`"),
        ("reset", "cell.threshold = 0", "only a variable in `state`"),
        ("fires", "cell.v = 0; return True", "cannot change v"),
        ("integrate", "cell.v = cell.v + drive", "overflow its range of -128 to 127: from .*v = -1[12]. it becomes -1"),
        ("integrate", "cell.v = clip(cell.v + drive, -129, 127)", "overflow.*becomes -129"),
        ("reset", "cell.v = cell.v - 2 * cell.threshold", "overflow"),
        ("integrate", "cell.v = clip((cell.v << 40) * (drive << 20), 0, 9)", "overflow.* bits, and has 64"),
        ("integrate", "cell.v = cell.v >> (cell.leak - 4)", "shift must be by 0 to 62 bits, but can be by -1"),
    ],
)
def test_a_rule_that_cannot_be_translated_or_can_overflow_is_refused_with_its_line(cell, rule, text, message):
    with pytest.raises(ValidationError, match=rf"mine\.py, line {LINE_OF[rule]}: in `.*`, .*({message})"):
        circuit_with(cell(**{rule: text}))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"fires": "cell.v > 0"}, "line 8: .*return whether"),
        ({"integrate": "return cell.v + drive"}, "line 6: .*assign to the state"),
        ({"more": "def reset(cell, drive): pass"}, "line 12: .*TypeError"),
        ({"more": "state = {'v': (1, 5)}"}, "starting value 0"),
        ({"more": "state = {'v': (0, 2**31)}"}, "32 bits"),
        ({"more": "state = ['v']"}, "expected a dict"),
        ({"more": "default_parameters = {'leak': 0.5}"}, "whole number"),
        ({"more": "default_parameters = {'trigger': 1}"}, "trigger is taken"),
        ({"more": "parameter_ranges = {'leak': (0, 2)}"}, "from 0 to 2, got 3"),
        ({"more": "del fires"}, "expected a rule `fires"),
    ],
)
def test_a_wrong_declaration_is_refused(cell, rules, message):
    with pytest.raises(ValidationError, match=message):
        cell(**rules)()


@pytest.mark.parametrize(
    "integrate",
    [
        "cell.v = cell.v - (cell.v >> cell.leak) + drive",  # the leak makes up for the inhibition, exactly
        "cell.v = where(cell.v + drive < -128, -128, cell.v + drive)",
        "cell.v = where(cell.v == -128, 0, cell.v - 1) + abs(drive)",
        "cell.v = np.clip(np.where(cell.v > 0, np.int64(3) * cell.v // 4, cell.v % 8) + drive, -128, 127)",
    ],
)
def test_a_value_that_cannot_leave_its_range_needs_no_clip(cell, integrate):
    circuit, triggers = circuit_with(cell(integrate=integrate)), np.array([[0, -1]])
    np.testing.assert_array_equal(plain.trace(circuit, None, triggers, 30)[0], stepper.trace(circuit, 30, [0, -1]))


def test_an_overflow_is_judged_by_each_neurons_own_parameters_and_weights(cell):
    unclipped = cell(integrate="cell.v = cell.v - (cell.v >> cell.leak) + drive")
    circuit = circuit_with(unclipped, leak=[3, 6])
    for change in (lambda: circuit.with_parameter("leak", 4, [0]), lambda: circuit_with(unclipped, weight=-17)):
        with pytest.raises(ValidationError, match=r"line 7: .*v can overflow"):
            change()


@pytest.mark.parametrize("simulator", ["brian2", "nest"])
def test_a_script_is_refused_before_a_run_that_can_overflow(cell, simulator):
    sim = backends.load(simulator)
    sim.setup(timestep=1.0)
    cells = sim.Population(1, cell(integrate="cell.v = cell.v - (cell.v >> cell.leak) + drive")())
    twice = sim.Population(1, sim.SpikeSourceArray(spike_times=[2.0, 2.0]))
    sim.Projection(twice, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=-16))
    with pytest.raises(ValidationError, match=r"line 7: .*v can overflow"):
        sim.run(5.0)
    sim.setup()


def test_a_cell_may_extend_loihis_but_not_a_published_one():
    class Subtracting(models.LoihiNeuron):
        def reset(cell):
            kept = models.maximum(cell.v - (cell.threshold << 6), 0)
            super().reset()
            cell.v = kept

    class Forgetful(BUILT_IN["binding"].cell):
        def reset(cell):
            pass

    circuit = circuit_with(Subtracting)
    assert plain.trace(circuit, None, np.array([[0, -1]]), 2)[0, 1, -2] == 64 * 20
    with pytest.raises(ValidationError, match="cannot be changed"):
        definition_of(Forgetful)


@pytest.mark.parametrize(
    "node",
    [["__import__('os')", 0], ["number", "1; exit()"], ["state", 1], ["add", 0, 9999], ["not", 0, 0], ["div", 0, 0]],
)
def test_a_stored_tree_is_checked(cell, node):
    stored = json.loads(json.dumps(circuit_with(cell()).to_json()))
    stored["cells"][0]["type"]["rules"]["nodes"].append(node)
    with pytest.raises(StoreError, match="stored cell is damaged"):
        Circuit.from_json(stored)


def test_a_cell_is_known_by_its_rules_and_not_by_their_text(cell):
    first = circuit_with(cell()).to_json()
    assert circuit_with(cell(reset="cell.v = 0  # rest", more="note = 1")).to_json() == first
    assert circuit_with(cell(reset="cell.v = 1")).to_json() != first
