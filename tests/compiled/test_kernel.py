import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reverbnet import models
from reverbnet.backends.compiled import search
from reverbnet.backends.compiled.kernel import Kernel

from support import stepper
from support.endings import endings, same
from support.networks import circuit_of, random_circuit, random_triggers

seeds = st.integers(0, 10**6)


def any_circuit(seed, **options):
    return random_circuit(seed, cells=("any", "any", "loihi", "threshold", "own", "all")[seed % 6], **options)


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


@pytest.mark.parametrize("longest", [126, 254, 255, 400])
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


@settings(max_examples=60)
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


def test_a_processor_without_avx_512_gives_the_same_answer(tmp_path):
    script = """
from reverbnet import models, protocols
result = protocols.sweep(models.Lattice(), sample=3000, verify=False)
print(result.summary()["domain_sizes"], result.relaxation_ticks[:].tolist(), [r.state.tolist() for r in result.regimes])
"""
    processor = "haswell" if platform.machine() == "x86_64" else "generic"
    plain = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": "", "REVERBNET_CACHE": str(tmp_path)}
    ours, theirs = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | extra) for extra in ({}, plain)
    )
    assert ours == theirs
