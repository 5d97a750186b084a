"""Hydra groups. Every key and its default is declared in `experiments.settings.schema`."""
