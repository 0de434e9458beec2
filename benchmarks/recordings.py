"""How often `reverbnet groups` is right on made-up recordings, beside the detector's defaults and plain scikit-learn.

`python -m benchmarks.recordings [FIRST_SEED [SEEDS]]` prints the table of docs/recordings.md.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from reverbnet.analysis import GroupClassifier, assess_groups
from tests.support.recordings import RATE_CODES, planted, rate_coded

CODES: dict[str, Callable[[int], Any]] = {
    **{f"Groups, jitter {jitter} ms": partial(planted, jitter) for jitter in (1, 3, 10)},
    **{f"Rates, {kind}": partial(rate_coded, kind) for kind in RATE_CODES},
}
HEADINGS = "Code|Yes|No|Significant groups|Precision|Groups|Counts|Both|Default `GroupClassifier`|Plain regression"


def measured(trials: list[Any], labels: np.ndarray) -> list[float]:
    found = assess_groups(trials, labels, workers=1)
    naming, fresh = found.naming, found.held_out
    assert naming is not None
    known, tested = ([trials[index] for index in np.flatnonzero(part)] for part in (~fresh, fresh))
    counts = np.array([list(map(len, trial)) for trial in trials])
    regression = make_pipeline(StandardScaler(), LogisticRegression()).fit(counts[~fresh], labels[~fresh])
    return [
        *(naming.timing_adds, not naming.timing_tells, found.significant / len(found.groups), found.setting.precision),
        *(naming.held_out_accuracy, naming.count_accuracy, naming.combined_accuracy),
        GroupClassifier().fit(known, labels[~fresh]).score(tested, labels[fresh]),
        regression.score(counts[fresh], labels[fresh]),
    ]


def main(first: int = 1001, seeds: int = 20) -> None:
    print(f"| {HEADINGS.replace('|', ' | ')} |\n|---{'|--:' * HEADINGS.count('|')}|")
    for name, make in CODES.items():
        rows = np.array([measured(*make(seed)[:2]) for seed in range(first, first + seeds)])
        yes, no, significant, _, *accuracies = rows.mean(axis=0)
        cells = [
            f"{yes * seeds:.0f}",
            f"{no * seeds:.0f}",
            f"{100 * significant:.0f} %",
            f"{np.median(rows[:, 3]):g} ms",
        ]
        print("|", " | ".join([name, *cells, *(f"{100 * one:.0f} %" for one in accuracies)]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
