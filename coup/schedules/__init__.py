"""Schedules that interleave several solvers, after Streeter's thesis (2007)."""
