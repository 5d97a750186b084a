"""Schedules at the edge: where their runtimes come from, and the files that keep them."""
