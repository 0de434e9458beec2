"""Users' signals through a liquid: reading them, scoring, and the files that result."""
