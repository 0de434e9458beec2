"""PyNN on Brian2."""
