"""Parameter spaces: domains, conditions and forbidden combinations."""
