"""The figures and tables of a test of stability."""

from pathlib import Path
from typing import Any

import numpy as np

from reverbnet.analysis.attractors import stability_plots
from reverbnet.analysis.attractors.transitions import end_name, return_rates, transition_matrix
from reverbnet.attractors.folders import filling
from reverbnet.protocols.stability.result import StabilityResult
from reverbnet.protocols.storage.files import PathLike

_MOST_MATRIX_ROWS = 1000


def write_stability(stability: StabilityResult, out: PathLike) -> list[Path]:
    """Write the verdicts, and each perturbation's matrix and graph, into a folder, and return the files.

    transitions.csv lists every matrix's entries. A matrix is also written out in full if it has up to 1,000 rows.
    """
    labels, regimes, new = stability.perturbations, np.arange(1, stability.regime_count + 1), stability.new_regimes
    verdicts: dict[str, Any] = {"regime": regimes}
    transitions = [stability.transitions(label) for label in labels]
    with filling(out) as folder:
        folder.figure("stability", stability_plots.plot_stability(stability))
        for label in labels:
            name = label.replace("%", " percent").replace(" ", "_")
            verdicts[f"stable_{name}"] = stability.stable(label).astype(np.int64)
            verdicts[f"returned_{name}"] = return_rates(stability, label)
            folder.figure(f"graph_{name}", stability_plots.plot_transition_graph(stability, label))
            folder.figure(f"matrix_{name}", stability_plots.plot_transition_matrix(stability, label))
            if len(regimes) <= _MOST_MATRIX_ROWS:
                matrix = transition_matrix(stability, label)
                headings = (f"to_{end_name(end)}" for end in matrix.destinations.tolist())
                folder.table(f"matrix_{name}", {"regime": regimes, **dict(zip(headings, matrix.trials.T, strict=True))})
        folder.table("stability", verdicts)
        source, destination, trials = np.concatenate(transitions, axis=1)
        of_row = np.repeat(labels, [len(one.source) for one in transitions]).tolist()
        folder.table(
            "transitions", {"perturbation": of_row, "regime": source, "destination": destination, "trials": trials}
        )
        folder.table("new_regimes", {"regime": [r.number for r in new], "period_ticks": [r.period_ticks for r in new]})
        return folder.files
