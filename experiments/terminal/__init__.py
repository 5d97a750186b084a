"""The command line: composing settings, messages, exit status and the live display."""
