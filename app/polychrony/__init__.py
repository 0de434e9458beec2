"""The experiments of the polychrony paper, from the simulation to the figures."""
