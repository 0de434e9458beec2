"""Running someone's PyNN script, unchanged, on the simulator of their choice."""
