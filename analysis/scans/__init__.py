"""Regimes followed across the points of a scan."""
