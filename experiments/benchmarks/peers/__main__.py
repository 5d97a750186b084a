import sys

from experiments.benchmarks.peers import any_scenario, bench
from experiments.terminal.cli import guarded

if __name__ == "__main__":
    named = any(word.partition("=")[0] == "--scenario" for word in sys.argv)
    guarded(any_scenario.main if named else bench.main)
