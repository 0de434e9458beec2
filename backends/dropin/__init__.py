"""The half of the PyNN modules that Brian2 and NEST share: it holds the network in NumPy and hands it to an engine."""
