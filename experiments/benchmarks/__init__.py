"""Benchmarks. Each is run as python -m experiments.benchmarks.NAME, and prints its figures."""
