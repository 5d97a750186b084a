"""Problems that answer from a model in microseconds, on which to compare configurators."""
