"""Carries out capped runs: targets, limits, and the local, Ray and simulated executors."""

__all__: list[str] = []
