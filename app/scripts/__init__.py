"""Users' own PyNN scripts, run unchanged on a chosen simulator."""
