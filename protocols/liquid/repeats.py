"""What tells one trial's random draws from another's: its input, and how often that input has come before."""

import hashlib
from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray


def fingerprint(values: ArrayLike) -> int:
    return int.from_bytes(hashlib.sha256(np.add(values, 0.0, dtype="<f8").tobytes()).digest()[:7])


def repeats(inputs: Iterable[ArrayLike]) -> NDArray[np.int64]:
    """For each input, how many before it are the same."""
    seen: Counter[int] = Counter()
    counts = []
    for key in map(fingerprint, inputs):
        counts.append(seen[key])
        seen[key] += 1
    return np.array(counts, np.int64)
