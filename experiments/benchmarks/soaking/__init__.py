"""The parts of the soak: its run, its hosts, and its faults."""
