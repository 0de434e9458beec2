"""Our PyNN modules beside the stock ones, on the six workloads.

`python -m benchmarks.dropin [--size N] [--length N] [--simulator nest|brian2] [WORKLOAD ...]`
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import workloads
from benchmarks.harness import Figure, report


def _cost(module: str, name: str, size: int, length: int) -> dict[str, float]:
    command = [sys.executable, "-P", str(Path(workloads.__file__)), module, name, str(size), str(length)]
    with tempfile.TemporaryDirectory() as folder:  # pyNN.nest may try to build its extension in the working folder
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def figures(simulator: str, name: str, size: int, length: int) -> Iterator[Figure]:
    stock, ours = (_cost(f"{package}.{simulator}", name, size, length) for package in ("pyNN", "reverbnet"))
    on_nest = simulator == "nest"
    for key, what, unit, target in (
        ("total", "whole script", "s", 1.0),
        ("run", "run()", "s", 1.1 if on_nest else None),
        ("MB", "memory", "MB", 1.3),
    ):
        title = f"{name} on {simulator}, {what}: {ours[key]:g} {unit} over stock's {stock[key]:g}"
        yield Figure(title, ours[key] / stock[key], at_most=target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(workloads.WORKLOADS), metavar="WORKLOAD")
    parser.add_argument("--simulator", choices=("nest", "brian2"))
    parser.add_argument("--size", type=int, default=1)
    parser.add_argument("--length", type=int, default=1)
    given = parser.parse_args()
    for simulator in [given.simulator] if given.simulator else ["nest", "brian2"]:
        for name in given.names:
            report(figures(simulator, name, given.size, given.length))
