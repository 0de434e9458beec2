"""For each paper: the experiments to run, the claims to judge, and the figures and tables to show."""
