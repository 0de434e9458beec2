"""The processor that the kernel is compiled for: this one, or the one that Numba's variables name."""

import os
from typing import Any, NamedTuple

import llvmlite.binding as llvm


class Target(NamedTuple):
    triple: str
    cpu: str
    features: str
    lanes: int

    @classmethod
    def of(cls, triple: str, cpu: str, features: str) -> "Target":
        """A lane for each byte of a register: LLVM takes a wider mask apart, lane by lane, where it leaves a block."""
        offered = features.split(",")
        return cls(triple, cpu, features, 64 if "+avx512bw" in offered else 32 if "+avx2" in offered else 16)

    def machine(self) -> Any:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        relocation = "static" if self.triple.startswith("x86") else "default"
        return llvm.Target.from_triple(self.triple).create_target_machine(
            self.cpu, self.features, opt=2, reloc=relocation, jit=True
        )


def _host() -> Target:
    cpu, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        try:
            features = "" if cpu == "generic" else llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot ask on every system
            features = ""
    return Target.of(llvm.get_process_triple(), cpu or llvm.get_host_cpu_name(), features)


HOST = _host()
LANES = HOST.lanes
