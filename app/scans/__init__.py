"""A scan's files: its figures, tables and page."""
