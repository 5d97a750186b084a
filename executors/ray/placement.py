"""How many workers to ask for, and where they must not go. Ray chooses among the other nodes.

A worker that Ray cannot place stays pending, which is the demand that an autoscaler sees.
"""

from typing import Any

from executors.ray.lookout import View


class Placement:
    def __init__(self, limit: int | None, cores: int, embedded: bool) -> None:
        self.limit, self.cores, self._embedded = limit, cores, embedded
        self.unfit: set[str] = set()  # nodes that lack something

    def room(self, view: View, free: bool) -> int:
        """For how many workers: on cores that are `free` now, or on all."""
        free = free and not self._embedded  # which is ours alone, and slow to report
        return sum(
            int(node.free if free else node.cores) // self.cores
            for name, node in view.nodes.items()
            if name not in self.unfit
        )

    def shortfall(self, view: View, asked: int, pending: int) -> int:
        """How many more to ask for, when `pending` of those `asked` for have no node yet.

        With no limit only idle cores are claimed, or two runs would drive an autoscaler to its
        maximum by each asking for the other's.
        """
        if self.limit is not None:
            return self.limit - asked
        idle = min(self.room(view, free=True) - pending, self.room(view, free=False) - asked)
        return max(idle, 1 - asked, 0)

    def options(self, view: View) -> dict[str, Any]:
        options: dict[str, Any] = {"num_cpus": self.cores, "scheduling_strategy": "SPREAD"}
        if avoided := [name for name in self.unfit if name in view.nodes]:
            label = view.nodes[avoided[0]].id_label
            options["label_selector"] = {label: f"!in({','.join(avoided)})"}
        return options

    def waiting(self, workers: int) -> str:
        """What to say while there are too few."""
        need = f"a node with {self.cores} free core(s)"
        if workers:
            started = f"Only {workers} of {self.limit} workers have started."
            return f"{started} The others are waiting for {need}."
        more = "" if self.limit else " To ask an autoscaler for more, set executor.workers."
        return f"Waiting for {need}: Ray has been asked for {self.limit or 1} worker(s).{more}"
