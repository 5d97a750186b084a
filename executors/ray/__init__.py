"""Ray: an embedded or an existing cluster, and worker actors on it."""
