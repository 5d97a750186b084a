from experiments.benchmarks.peers.bench import main
from experiments.cli import guarded

if __name__ == "__main__":
    guarded(main)
