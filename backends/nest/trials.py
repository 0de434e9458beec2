"""Independent trials in one NEST kernel, which has no reset of its own."""

from typing import Any

import numpy as np

from reverbnet.models.liquid.cell import FourCompartmentHH


def restart_cells(sim: Any, trial_ticks: int, period_ticks: int) -> None:
    """Have every four-compartment cell run for `trial_ticks` of each period, and start the next as it began."""
    sim.run(0)  # makes the nodes
    for population in sim.populations():
        if isinstance(population.celltype, FourCompartmentHH):
            timing = {"trial_ticks": float(trial_ticks), "period_ticks": float(period_ticks)}
            sim.simulator.state.engine.write(population._cells.number, np.arange(population.size), timing)
