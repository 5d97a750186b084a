"""Carries out a schedule with real processes."""
