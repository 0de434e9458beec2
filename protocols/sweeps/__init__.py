"""Following stimuli of an integer network to their regimes."""
