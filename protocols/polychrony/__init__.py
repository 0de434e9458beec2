"""Presenting rate-coded stimuli to the polychrony network."""
