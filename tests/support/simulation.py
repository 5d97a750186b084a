from coup.clerk import Clerk
from coup.methods import Method
from coup.problem import Problem
from coup.procedures.base import Goal, Progress
from coup.records import Configuration, Instance
from coup.utilities import LogLaplace
from executors.simulated import SimulatedExecutor
from executors.targets.table import TableTarget
from experiments.engine.ledger import Ledger
from experiments.engine.loop import Loop
from experiments.engine.state import State
from experiments.wiring.job import Budget


def table_problem(times, method="oup", epsilon=None, gamma=None, **options):
    """`times` maps each configuration's name to its runtimes on instances 0, 1, ..."""
    cells = {name: {str(k): (t,) for k, t in enumerate(row)} for name, row in times.items()}
    options.setdefault("utility", LogLaplace(1.0))
    options.setdefault("reproducible", True)
    problem = Problem(
        configurations=[Configuration(name, {}) for name in times],
        instances=[Instance(name) for name in next(iter(cells.values()))],
        method=Method(method) if isinstance(method, str) else method,
        goal=Goal(epsilon, gamma),
        **options,
    )
    return problem, TableTarget(cells)


def true_utilities(times, utility):
    return {name: sum(map(utility, row)) / len(row) for name, row in times.items()}


class Recorder(Ledger):
    def __init__(self, state, watch=None):
        super().__init__(state)
        self.runs, self.records, self.watch = [], [], watch

    def add(self, run):
        self.runs.append(run)
        self.records.append(run)
        super().add(run)
        if self.watch:
            self.watch(self.state)

    def note(self, record):
        self.records.append(record)
        super().note(record)


def ask(procedure):
    """As a driver with no budget does."""
    Clerk().attend(procedure, procedure.note, Progress())
    return procedure.ask()


def simulate(problem, target, workers=1, watch=None, **budget):
    loop = Loop(
        Recorder(State(problem), watch), SimulatedExecutor(target, workers), Budget(**budget)
    )
    loop.step()
    return loop
