"""Finds the best solution from many short runs. See --help."""

from experiments.run import main

if __name__ == "__main__":
    main("multistart")
