"""The figures, tables and pages that `show`, `stability` and `routes` write."""
