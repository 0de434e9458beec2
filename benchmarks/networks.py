"""Seeded random networks, as the files that a user would write."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np


def binding_six(folder: Path, threshold: int, seed: int = 0) -> Path:
    """Fully connected, with latencies of 10 to 40 ticks and 24 million stimuli."""
    rng = np.random.default_rng(seed)
    lines = [(a, b, f"{rng.integers(10, 41) * 0.2:.1f}", 1) for a in range(6) for b in range(6) if a != b]
    cell = f'type = "binding"\nthreshold = {threshold}\ntau = 10.0'
    return _written(folder / f"binding-{threshold}-{seed}", 0.2, lines, cell, "window = 30")


def loihi_six(folder: Path, seed: int) -> Path:
    """Four inputs each, a quarter of them inhibitory, and 3.2 million stimuli."""
    rng = np.random.default_rng(seed)
    lines = [
        (pre, post, rng.integers(1, 9), rng.integers(90, 256) * (-1 if rng.random() < 0.25 else 1))
        for post in range(6)
        for pre in rng.choice(np.delete(np.arange(6), post), 4, replace=False)
    ]
    cell = 'type = "loihi"\ndecay_u = 2048\ndecay_v = 512\nthreshold = 300\nrefractory = 3'
    return _written(folder / f"loihi-{seed}", 1.0, lines, cell, "window = 20")


def threshold_network(folder: Path, seed: int, neurons: int = 26) -> Path:
    """Four inputs each, of weight +1 or −1, with every state as a stimulus."""
    rng = np.random.default_rng(seed)
    lines = [
        (pre, post, 1, rng.choice([-1, 1])) for post in range(neurons) for pre in rng.choice(neurons, 4, replace=False)
    ]
    return _written(folder / f"threshold-{seed}", 1.0, lines, 'type = "threshold"', "subsets = true")


def _written(stem: Path, dt: float, lines: Iterable[tuple[object, ...]], cell: str, stimuli: str) -> Path:
    table, file = stem.with_suffix(".csv"), stem.with_suffix(".toml")
    table.write_text("\n".join(["pre,post,delay,weight", *(",".join(map(str, line)) for line in lines)]))
    file.write_text(f'dt = {dt}\nlines = "{table.name}"\n[cell]\n{cell}\n[stimuli]\n{stimuli}\n')
    return file
