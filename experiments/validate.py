"""Runs a run's incumbent and the default on test instances, and adds the figures to its report."""

from experiments import revisit
from experiments.analysis import validation
from experiments.cli import count, guarded, seconds, show
from experiments.overrides import parse_overrides


def main() -> None:
    parser = revisit.parser("validate", __doc__, "scenario.test_instances=PATH or executor=local")
    parser.add_argument("--instances", type=count, help="at most so many (generated ones: 100)")
    parser.add_argument("--cap", type=seconds, help="by default, where an answer is worth 0.02")
    given = parser.parse_intermixed_args()
    stored, job, settings = revisit.reopen(given.folder, parse_overrides(given.keys))
    document = validation.validate(stored, job, settings, given.instances, given.cap)
    show(validation.table(document), *validation.sentences(document))
    revisit.publish(stored, settings)


if __name__ == "__main__":
    guarded(main)
