"""Whether two simulators gave the same spikes and, if not, where and by how much they differ."""
