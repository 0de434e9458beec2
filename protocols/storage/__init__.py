"""Results on disk: written in atomic commits, checked whenever they are opened."""
