"""Every key, its default and its range."""
