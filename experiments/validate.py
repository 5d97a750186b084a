"""Runs a run's incumbent and the default on test instances, and adds the figures to its report."""

from experiments.analysis import validation
from experiments.terminal.cli import count, folder_parser, guarded, seconds, show
from experiments.terminal.overrides import parse_overrides
from experiments.workflows import reopening


def main() -> None:
    parser = folder_parser("validate", __doc__, "scenario.test_instances=PATH or executor=local")
    parser.add_argument("--instances", type=count, help="at most so many (generated ones: 100)")
    parser.add_argument("--cap", type=seconds, help="by default, where an answer is worth 0.02")
    given = parser.parse_intermixed_args()
    stored, job, settings = reopening.reopen(given.folder, parse_overrides(given.keys))
    document = validation.validate(stored, job, settings, given.instances, given.cap)
    show(validation.table(document), *validation.sentences(document))
    reopening.publish(stored, settings)


if __name__ == "__main__":
    guarded(main)
