"""Perturbing every regime of a sweep, to see where it goes."""
