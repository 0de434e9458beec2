"""Signals turned into spikes and played to a liquid."""
