"""Questions about a stored run: how good is the result, what mattered, and what if."""
