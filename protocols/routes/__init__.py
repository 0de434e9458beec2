"""Following every stimulus of a domain to its regime, to see where trajectories merge."""
