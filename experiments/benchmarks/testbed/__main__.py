from experiments.benchmarks.testbed.bench import main
from experiments.terminal.cli import guarded

if __name__ == "__main__":
    guarded(main)
