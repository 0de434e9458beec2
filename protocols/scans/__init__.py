"""Sweeps of a network across the values of a parameter, or with parts knocked out."""
