"""Solvers of which the test bed has no model, and the comparison on them."""
