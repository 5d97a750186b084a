"""Head to head with SMAC, irace, Optuna and random search, on real solvers."""
