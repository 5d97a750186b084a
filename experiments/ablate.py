"""Finds which of the incumbent's changes to the default matter, and adds them to the report."""

from experiments import revisit
from experiments.analysis import ablation
from experiments.cli import count, guarded, show
from experiments.overrides import parse_overrides
from experiments.summary import duration


def main() -> None:
    parser = revisit.parser("ablate", __doc__, "executor=local")
    parser.add_argument(
        "--instances", type=count, default=ablation.INSTANCES, help="that each step is measured on"
    )
    parser.add_argument(
        "--steps", type=count, default=ablation.STEPS, help="changes that are made one at a time"
    )
    given = parser.parse_intermixed_args()
    stored, job, settings = revisit.reopen(given.folder, parse_overrides(given.keys))
    document = ablation.ablate(stored, job, settings, given.instances, given.steps)
    cost = f"That took {document['runs']:,} runs and {duration(document['cpu_seconds'])} of CPU."
    show(ablation.table(document), cost)
    revisit.publish(stored, settings)


if __name__ == "__main__":
    guarded(main)
