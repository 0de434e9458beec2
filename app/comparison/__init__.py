"""Running one network on two simulators."""
