"""Whole tasks, which the commands and the API share."""
