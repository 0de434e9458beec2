"""The liquid state experiment from end to end: its images, its run, and its figures and tables."""
