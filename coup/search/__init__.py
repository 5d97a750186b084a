"""Proposes configurations from a model of the runs so far. Nothing here can make a bound false."""
