"""What is run: a command, a wrapper, a Python function or a table."""
