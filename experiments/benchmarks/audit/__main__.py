from experiments.benchmarks.audit.command import main
from experiments.terminal.cli import guarded

if __name__ == "__main__":
    guarded(main)
