"""Trials of the liquid state machine."""
