"""The built-in scenarios: their solvers and instance generators."""
