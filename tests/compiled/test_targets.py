"""The machine code for processors other than this one."""

import os
import re
import subprocess
import sys
from collections import Counter

import pytest

from reverbnet import models
from reverbnet.backends.compiled import native, step, tiles
from reverbnet.backends.compiled.kernel import Kernel
from reverbnet.backends.compiled.layout import Layout
from reverbnet.backends.compiled.target import HOST, Target

TARGETS = {
    "AVX2": Target.of("x86_64-unknown-linux-gnu", "haswell", "+avx2"),
    "AVX-512": Target.of("x86_64-unknown-linux-gnu", "skylake-avx512", "+avx2,+avx512bw"),
    "NEON": Target.of("aarch64-unknown-linux-gnu", "generic", "+neon"),
}
REGISTERS = {"AVX2": r"%ymm", "AVX-512": r"%zmm", "NEON": r"v\d+\.(16b|8h|4s)|\bq\d"}
ONE_LANE = r"vpinsr[bwd]|vpextr[bwd]|kshift[lr]\w|(ins|[us]?mov|ld1|st1)\s.*(\.[bhs]| })\[\d+\]"

LINES = [(pre, post, 1 + pre + post, 90 - 70 * pre) for pre in range(3) for post in range(3)]
LOIHI = {"decay_u": 2048, "decay_v": 512, "threshold": 300}
NETWORKS = {
    "binding": models.Ring(net=16),
    "intlif": models.Lattice(rows=2, columns=2),
    "loihi": models.Wired(dt=1, cell="loihi", cell_parameters=LOIHI, lines=LINES),
    "threshold": models.Wired(dt=1, cell="threshold", lines=[(pre, post, 1, 1) for pre, post, *_ in LINES]),
}


def instructions(name, target, cell, unrolled=False):
    """How many work on whole registers, and how many on one lane."""
    layout = Layout(NETWORKS[cell].circuit(), 80, shared_axons=True)
    wiring = step.unrolled(layout.wiring) if unrolled else layout.wiring
    code = native.assembly(target, step.run, 0, wiring, tiles.rows_of(layout)[0]).splitlines()
    kinds = Counter("lane" if re.search(ONE_LANE, line) else bool(re.search(REGISTERS[name], line)) for line in code)
    return kinds[True], kinds["lane"]


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize(("cell", "unrolled"), [*((cell, False) for cell in NETWORKS), ("binding", True)])
def test_the_step_is_not_taken_apart_lane_by_lane(name, cell, unrolled):
    whole, single = instructions(name, TARGETS[name], cell, unrolled)
    assert whole > 50
    assert single < TARGETS[name].lanes // 2


def test_that_check_catches_lanes_that_are_wider_than_the_registers():
    assert instructions("AVX2", TARGETS["AVX2"]._replace(lanes=64), "binding")[1] > 64


@pytest.mark.parametrize("lanes", sorted({16, 32, 64} - {HOST.lanes}))
def test_other_numbers_of_lanes_give_the_same_answer(lanes):
    script = """
import sys
from reverbnet.backends.compiled import target
target.HOST = target.HOST._replace(lanes=int(sys.argv[1]))
target.LANES = target.HOST.lanes
from reverbnet import models, protocols
result = protocols.sweep(models.Lattice(window=4), verify=False)
print(result.summary()["domain_sizes"], result.relaxation_ticks[:].tolist(), [r.state.tolist() for r in result.regimes])
"""
    plainest = {"NUMBA_CPU_NAME": "generic"} if lanes == 16 else {}
    ours, theirs = (
        subprocess.check_output([sys.executable, "-c", script, str(count)], env=os.environ | variables)
        for count, variables in ((HOST.lanes, {}), (lanes, plainest))
    )
    assert ours == theirs


def test_other_parameters_weights_and_delays_need_no_new_code(monkeypatch):
    def follow(circuit):
        Kernel(circuit).trace(None, circuit.at_rest(1)[:, : circuit.neurons], 2)

    ring, loihi = (NETWORKS[cell].circuit() for cell in ("binding", "loihi"))
    follow(ring), follow(loihi)
    monkeypatch.setattr(native, "_load", lambda function, _: pytest.fail(f"{function.__name__} was compiled"))
    follow(models.Ring(net=3, neurons=7, threshold=2, tau=3.0, weight=2, single_impulse=False).circuit())
    follow(loihi.with_parameter("decay_v", 77).with_parameter("bias", -5).with_lines(latency=30, weight=-900))


@pytest.mark.parametrize("damage", [lambda code: code[: len(code) // 2], lambda code: b""])
def test_damaged_machine_code_is_compiled_again(damage, tmp_path):
    file = tmp_path / "kernel" / "step.o"
    native._keep(file, b"machine code")
    assert native._read(file) == b"machine code"
    file.write_bytes(damage(file.read_bytes()))
    assert native._read(file) is None
