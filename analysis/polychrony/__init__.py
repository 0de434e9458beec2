"""Polychronous groups: finding them, scoring them, and asking whether their timing matters."""
