"""A result in plain words, for the terminal, the report and MLflow alike."""
