"""`python -m benchmarks [TOPIC ...]` prints every figure. Run nothing else meanwhile."""

import subprocess
import sys

TOPICS = (
    "sweeps",
    "cells",
    "cluster",
    "copies",
    "attractors",
    "scans",
    "polychrony",
    "recordings",
    "liquid",
    "signals",
    "dropin",
    "reproduce",
)

for topic in sys.argv[1:] or TOPICS:
    print(f"\n{topic}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{topic}"], check=True)  # each with a simulator of its own
