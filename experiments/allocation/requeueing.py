"""Whether a job that was stopped short of its run's end should put itself back in the queue."""

from experiments.allocation.commands import Standing


def why_not(
    standing: Standing, terminated: bool, new_runs: int, restarts: int, most: int
) -> str | None:
    """None if it should. `terminated` is whether the job has had a SIGTERM."""
    if not standing.running and not standing.out_of_time:  # requeueing would undo a scancel
        return "SLURM has cancelled or requeued it"
    if terminated and not standing.preempted and not standing.out_of_time:
        return "it was told to end"
    if restarts >= most:
        return f"it has been restarted {restarts} time(s), and --requeues is {most}"
    if new_runs <= 0 and not standing.preempted:
        return "it has finished no run since it started. If time ran out, give more --time"
    return None
