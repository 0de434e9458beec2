"""Independent trials in one NEST kernel, which has no reset of its own."""

from typing import Any

from reverbnet.backends.nest.four_compartment import FOUR_COMPARTMENT


def restart_cells(sim: Any, trial_ticks: int, period_ticks: int) -> None:
    """Have every four-compartment cell run for `trial_ticks` of each period, and wait, deaf, in its initial state."""
    sim.run(0)  # makes the nodes
    import nest

    cells = nest.GetNodes({"model": FOUR_COMPARTMENT.name})
    cells.set(trial_ticks=float(trial_ticks), period_ticks=float(period_ticks))
