"""Procedures: ask/tell state machines that decide what to run, and what the runs prove."""
