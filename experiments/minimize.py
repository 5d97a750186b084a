"""Finds the least cost that a decision solver accepts. See --help."""

from experiments.run import main

if __name__ == "__main__":
    main("minimize")
