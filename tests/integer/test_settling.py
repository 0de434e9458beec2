"""Cycle finding against the plain stepper, which remembers every state."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reverbnet import models
from reverbnet.backends import copies
from reverbnet.backends.nest import copies as nest_copies
from reverbnet.models.circuit import Circuit
from reverbnet.models.settled import DEAD, UNSETTLED
from reverbnet.protocols.sweeps import settling

from support import stepper
from support.networks import circuit_of, random_circuit, random_triggers

seeds = st.integers(0, 2**32 - 1)


def endings(settled):
    names = {DEAD: "dead", UNSETTLED: "unsettled"}
    for number, (period, state) in enumerate(zip(settled.periods.tolist(), settled.states.tolist(), strict=True), 1):
        names[number] = (period, tuple(state))
    return [(names[regime], time) for regime, time in zip(settled.regime, settled.relaxation, strict=True)]


def assert_settles_as_the_stepper(trace, circuit, triggers, limit, states=None):
    triggers = np.array(triggers, dtype=np.int32)
    settled = settling.settle(trace, circuit, states, triggers, limit)
    runs = zip(triggers.tolist(), [None] * len(triggers) if states is None else states, strict=True)
    assert endings(settled) == [stepper.settle(circuit, limit, row, state) for row, state in runs]
    in_order_of_first_run = list(dict.fromkeys(settled.regime[settled.regime > DEAD].tolist()))
    assert in_order_of_first_run == list(range(1, len(settled.periods) + 1))
    assert len(np.unique(settled.states, axis=0)) == len(settled.states)
    return settled


class StepperTrace:
    """For tests of the search itself, which ask for many short windows of the same few runs."""

    def __init__(self):
        self.following = {}

    def blocks(self, circuit, states, triggers, ticks):
        for first in range(0, len(states), 2):
            pair = zip(states[first : first + 2], triggers[first : first + 2], strict=True)
            block = np.array([list(self.run(circuit, state, row, ticks)) for state, row in pair])
            yield slice(first, first + len(block)), block

    def run(self, circuit, state, triggers, ticks):
        for tick in range(ticks):
            now = np.where(triggers == tick, 0, -1)
            if (key := (state.tobytes(), now.tobytes())) not in self.following:
                self.following[key] = stepper.trace(circuit, 1, now, state)[0]
            yield (state := self.following[key])


def cramp(patch, circuit, states, longest):
    patch.setattr(settling, "ROOM_BYTES", 4 * circuit.width * states)
    patch.setattr(settling, "LONGEST_WINDOW", longest)


def loops(*latencies):
    """Neurons that each excite only themselves. Together their period is the latencies' least common multiple."""
    neurons, ones = list(range(len(latencies))), [1] * len(latencies)
    cells = {"binding": ones, "threshold": ones, "tau": ones}
    lines = {"pre": neurons, "post": neurons, "latency": latencies, "weight": ones, "single": ones}
    return Circuit.from_json({"dt": 0.1, **cells, **lines})


@settings(max_examples=12)
@given(seeds)
def test_regimes_and_relaxation_times_of_random_networks(trace, seed):
    circuit = random_circuit(seed)
    assert_settles_as_the_stepper(trace, circuit, random_triggers(circuit, 5, seed), 300)


def test_a_small_ring_with_several_regimes(trace):
    circuit = circuit_of(models.Ring(net=2))
    assert len(assert_settles_as_the_stepper(trace, circuit, random_triggers(circuit, 30, 0, 10), 1000).periods) > 5


def test_time_counts_from_the_given_state_when_there_is_no_trigger(trace):
    circuit = circuit_of(models.Lattice())
    passed = stepper.trace(circuit, 400, [0, 1, 0, 0, 0, 0, 0, 0, 0])
    states = np.array([passed[5], passed[-1], circuit.at_rest(1)[0]])
    settled = assert_settles_as_the_stepper(trace, circuit, np.full((3, 9), -1), 1000, states)
    assert settled.relaxation[0] > 0
    assert settled.relaxation[1:].tolist() == [0, 0]


@settings(max_examples=60)
@given(seeds, st.sampled_from([4, 40, 400, 40_000]), st.integers(2, 40), st.integers(1, 150))
def test_the_answer_does_not_depend_on_the_room_for_states(seed, room, longest, limit):
    circuit = random_circuit(seed, longest=6)
    states = np.array([stepper.trace(circuit, 9, row)[-1] for row in random_triggers(circuit, 4, seed, 8)])
    triggers = np.maximum(random_triggers(circuit, 4, seed, 60) - [[0], [30], [55], [60]], -1)
    with pytest.MonkeyPatch.context() as patch:
        cramp(patch, circuit, room, longest)
        assert_settles_as_the_stepper(StepperTrace(), circuit, triggers, limit, states)


@pytest.mark.parametrize(("room", "longest"), [(40, 8), (400, 16), (40_000, 2048)])
@pytest.mark.parametrize("ending", ["cycle", "death"])
def test_the_limit_is_exact(monkeypatch, room, longest, ending):
    circuit = circuit_of(models.Ring(net=9, stimuli="extended"))
    for triggers in random_triggers(circuit, 50, 0, 45).tolist():
        regime, relaxation = stepper.settle(circuit, 300, triggers)
        if relaxation > 20 and (regime == "dead") == (ending == "death"):
            break
    needed, trace = relaxation + (0 if ending == "death" else regime[0]), StepperTrace()
    cramp(monkeypatch, circuit, room, longest)
    assert assert_settles_as_the_stepper(trace, circuit, [triggers], needed).relaxation == relaxation
    assert assert_settles_as_the_stepper(trace, circuit, [triggers], needed - 1).regime == UNSETTLED


def test_a_period_longer_than_memory_holds(monkeypatch):
    circuit = loops(7, 11, 13)
    cramp(monkeypatch, circuit, 600, 2048)
    monkeypatch.setattr(copies, "_BLOCK_BYTES", 1)
    settled = assert_settles_as_the_stepper(nest_copies.trace, circuit, [[0, 3, 500], [0, -1, 1], [2, 0, 0]], 100_000)
    assert settled.periods.tolist() == [1001, 91]


def test_memory_does_not_grow_with_the_length_of_a_run(monkeypatch):
    circuit, peaks = loops(101, 103, 107, 109), []
    cramp(monkeypatch, circuit, 2000, 2048)
    for limit in (10, 4000, 16_000):
        tracemalloc.start()
        settled = settling.settle(nest_copies.trace, circuit, circuit.at_rest(4), np.zeros((4, 4), np.int32), limit)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert (settled.regime == UNSETTLED).all()
    assert peaks[2] < 1.5 * peaks[1]


def test_a_cycle_before_the_last_trigger_does_not_count(trace):
    settled = assert_settles_as_the_stepper(trace, loops(4, 6), [[0, 200], [0, -1]], 1000)
    assert settled.periods.tolist() == [12, 4]


def test_no_runs():
    circuit = loops(2)
    settled = settling.settle(nest_copies.trace, circuit, circuit.at_rest(0), np.zeros((0, 1), np.int32), 10)
    assert (settled.regime.shape, settled.states.shape) == ((0,), (0, circuit.width))
