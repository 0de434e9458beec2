"""PyNN on NEST."""
