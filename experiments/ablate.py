"""Finds which of the incumbent's changes to the default matter, and adds them to the report."""

from experiments.analysis import ablation
from experiments.terminal.cli import count, folder_parser, guarded, show
from experiments.terminal.overrides import parse_overrides
from experiments.wording.figures import duration
from experiments.workflows import reopening


def main() -> None:
    parser = folder_parser("ablate", __doc__, "executor=local")
    parser.add_argument(
        "--instances", type=count, default=ablation.INSTANCES, help="that each step is measured on"
    )
    parser.add_argument(
        "--steps", type=count, default=ablation.STEPS, help="changes that are made one at a time"
    )
    given = parser.parse_intermixed_args()
    stored, job, settings = reopening.reopen(given.folder, parse_overrides(given.keys))
    document = ablation.ablate(stored, job, settings, given.instances, given.steps)
    cost = f"That took {document['runs']:,} runs and {duration(document['cpu_seconds'])} of CPU."
    show(ablation.table(document), cost)
    reopening.publish(stored, settings)


if __name__ == "__main__":
    guarded(main)
