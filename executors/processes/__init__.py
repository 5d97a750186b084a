"""Runs one process tree under limits, and sees that none of it survives. Linux only."""
