"""MLflow, as a view of the run folder. A process of its own writes it, so it can stop nothing."""
