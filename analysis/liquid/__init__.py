"""Readouts, entropies and ranks of the liquid state machine."""
