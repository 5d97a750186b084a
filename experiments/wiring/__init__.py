"""From settings to a job. All bad input is found here, before Ray starts."""
