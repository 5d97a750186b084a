"""Reads the files that users hand us. What is not understood is an error that names the place."""
