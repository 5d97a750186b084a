"""Counts false statements on problems whose truth is known, with and without planted faults."""
