import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reverbnet import models
from reverbnet.backends.compiled import search
from reverbnet.backends.compiled.kernel import Kernel
from reverbnet.models.integer import stepper as definition_stepper

from support import stepper
from support.endings import endings, same
from support.networks import circuit_of, random_circuit, random_triggers

seeds = st.integers(0, 10**6)


def any_circuit(seed, **options):
    """Each new cell takes a moment to compile, so those with one are few."""
    cells = ("any", "any", "any", "loihi", "threshold", "own", "all")[seed % 7]
    return random_circuit(seed % 5 if cells in ("own", "all") else seed, cells=cells, **options)


@given(seeds)
def test_every_state_is_the_plain_steppers(seed):
    circuit = any_circuit(seed)
    triggers = random_triggers(circuit, 3, seed) - 1
    traced = Kernel(circuit).trace(None, triggers, 100)
    assert np.array_equal(traced, [stepper.trace(circuit, 100, row) for row in triggers])


@settings(max_examples=60)
@given(seeds, st.integers(1, 300))
def test_regimes_and_relaxations_are_the_plain_steppers(seed, limit):
    circuit = any_circuit(seed)
    triggers = random_triggers(circuit, 200, seed, window=6) - 1
    found = endings(Kernel(circuit).settle(None, triggers, limit))
    assert found[::40] == [stepper.settle(circuit, limit, row) for row in triggers[::40]]


@given(seeds)
def test_runs_may_start_from_any_state(seed):
    circuit = any_circuit(seed, lines="single")
    states = stepper.trace(circuit, 40, random_triggers(circuit, 1, seed)[0])[::10]
    if circuit.lines:
        states[:, circuit.neurons] = 1  # one line now differs from its siblings
    found = endings(Kernel(circuit).settle(states, None, 200))
    assert found == [stepper.settle(circuit, 200, state=state) for state in states]


@pytest.mark.parametrize("longest", [126, 190, 191, 254, 255, 400])
def test_clocks_at_and_past_the_edge_of_a_byte(longest):
    lines = [(0, 1, longest / 10, 1), (1, 0, 0.3, 1), (0, 2, 0.5, 1), (2, 1, 1.1, 1), (1, 0, 0.7, 1)]
    model = models.Wired(dt=0.1, cell="binding", threshold=2, tau=(longest - 1) / 10, lines=[*lines, (0, 2, 0.2, 1)])
    circuit = circuit_of(model)
    triggers = np.vstack([random_triggers(circuit, 5, longest, window=longest), [0, longest - 1, 3]]).astype(np.int32)
    found = endings(Kernel(circuit).settle(None, triggers, 3000))
    assert found == [stepper.settle(circuit, 3000, row) for row in triggers]


def test_a_voltage_left_alone_joins_the_cycle_when_it_reaches_rest():
    lines = [(0, 0, 0.4, 30), (2, 1, 0.2, 10)]
    circuit = circuit_of(models.Wired(dt=0.1, cell="intlif", tau_m=5, lines=lines))
    settled = Kernel(circuit).settle(None, np.zeros((1, 3), np.int32), 10_000)
    # The impulse lands at tick 2 as n = 34, and rest is n = 28 × 50.
    assert (settled.periods.tolist(), settled.relaxation.tolist()) == ([4], [2 + 1400 - 34])


def test_the_limit_counts_the_relaxation_and_one_period():
    circuit, triggers = circuit_of(models.Ring(net=9)), np.array([[0, 3, 9, 1, 14]], np.int32)
    settled = Kernel(circuit).settle(None, triggers, 1000)
    needed = int(settled.relaxation[0] + settled.periods[0])
    assert same(Kernel(circuit).settle(None, triggers, needed), settled)
    assert endings(Kernel(circuit).settle(None, triggers, needed - 1)) == [("unsettled", 0)]


@given(seeds)
def test_batches_and_a_graph_that_overflows_change_nothing(seed):
    circuit = any_circuit(seed)
    triggers = random_triggers(circuit, 700, seed)
    roomy = Kernel(circuit).settle(None, triggers, 400)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "BATCH", 100)
        patch.setattr(search, "GRAPH_BYTES", 100_000)
        assert same(Kernel(circuit).settle(None, triggers, 400), roomy)


@settings(max_examples=40)
@given(seeds, st.integers(1, 900))
def test_runs_followed_apart_end_as_in_the_graph(seed, limit):
    circuit = any_circuit(seed)
    triggers = random_triggers(circuit, 150, seed) - 1
    states = Kernel(circuit).trace(None, triggers, 30)[:, -1]
    for start in ((None, triggers), (states, None)):
        merged = Kernel(circuit).settle(*start, limit)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(search.Search, "_settle_batch", lambda *_: False)
            patch.setattr(search, "GRAPH_BYTES", 100_000)
            assert same(Kernel(circuit).settle(*start, limit), merged)


def test_no_runs_give_no_regimes():
    circuit = circuit_of(models.Ring(net=3))
    assert [len(part) for part in Kernel(circuit).settle(circuit.at_rest(0), None, 10)] == [0, 0, 0, 0]


@settings(max_examples=6)
@given(seeds)
def test_a_step_for_the_networks_own_shape_changes_nothing(seed):
    circuit = any_circuit(seed)
    triggers = random_triggers(circuit, 300, seed) - 1
    assert same(Kernel(circuit, runs=2**30).settle(None, triggers, 300), Kernel(circuit).settle(None, triggers, 300))


@settings(max_examples=8)
@given(seeds, st.sampled_from(["binding", "intlif"]))
def test_the_hand_tuned_steps_keep_to_their_definitions(seed, cell):
    circuit = random_circuit(seed, cells=cell)
    triggers = random_triggers(circuit, 40, seed) - 1
    traced = Kernel(circuit).trace(None, triggers, 120)
    assert np.array_equal(traced, definition_stepper.trace(circuit, None, triggers, 120))
    assert np.array_equal(traced, Kernel(circuit, tuned=False).trace(None, triggers, 120))


@given(seeds, st.sampled_from([3, 10, 70]))
def test_long_windows_with_many_firings_end_as_in_the_plain_stepper(seed, shortest):
    circuit = random_circuit(seed)
    circuit = circuit.with_lines(latency=circuit.latency + shortest)
    triggers = random_triggers(circuit, 100, seed, window=3 * shortest) - 1
    found = endings(Kernel(circuit).settle(None, triggers, 300))
    assert found[::34] == [stepper.settle(circuit, 300, row) for row in triggers[::34]]


@pytest.mark.parametrize(("tau_m", "weak"), [(0.01, 1.0), (3.0, 1e-9), (900.0, 2.0), (100_000.0, 0.01)])
def test_voltages_within_and_past_the_tables(tau_m, weak):
    lines = [(pre, 2, 0.2 + pre / 10 * k, weak * (1 + k / 7)) for pre in range(2) for k in range(6)]
    circuit = models.Wired(
        dt=0.1, cell="intlif", tau_m=tau_m, lines=[*lines, (0, 0, 0.9, 25), (1, 1, 17, 25)]
    ).circuit()
    triggers = np.array([[0, 5, -1], [-1, 0, 3]], np.int32)
    assert np.array_equal(
        Kernel(circuit).trace(None, triggers, 400), [stepper.trace(circuit, 400, t) for t in triggers]
    )


def test_a_kernel_that_is_used_again_answers_as_a_new_one():
    circuit = models.Ring(net=9).circuit()
    kernel = Kernel(circuit)
    for seed, limit in enumerate([1000, 100, 90, 1000]):
        triggers = random_triggers(circuit, 9000, seed, window=45)
        assert same(kernel.settle(None, triggers, limit), Kernel(circuit).settle(None, triggers, limit))
    states = kernel.trace(None, triggers[:20], 50)[:, -1]
    for changed in (False, True):  # the lines of a neuron are first alike, and then not
        states[:, circuit.neurons] += changed & (states[:, circuit.neurons] == 0)
        assert same(kernel.settle(states, None, 1000), Kernel(circuit).settle(states, None, 1000))
