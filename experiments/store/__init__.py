"""The run folder: the journal, and the views that are computed from it."""
