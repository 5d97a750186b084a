"""The one loop that joins a procedure to an executor, and the scheduler that runs it."""
