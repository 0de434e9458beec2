"""Reproducing the four papers, and the report that sets our outcomes beside theirs."""
