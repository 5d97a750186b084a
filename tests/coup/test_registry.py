"""A new procedure takes one module, which this is, and one line of registration."""

from pathlib import Path

import pytest

from coup import LogLaplace, Study
from coup.procedures.base import Claim, Kind, Procedure
from coup.records import Request
from coup.registry import PROCEDURES
from experiments.store import journal
from tests.support.commands import tune


class Toy(Procedure):
    """Runs each configuration once, has the fastest picked outside, and then decides to stop."""

    def __init__(self, setting, goal, method):
        super().__init__(setting, goal)
        self.times = {}

    def _choose(self):
        new = [i for i in range(self.size) if i not in self.times and not self.draws[i].flying]
        return Request(new[0], 0, 1000.0) if new else None

    def _learn(self, request, result):
        self.times[request.configuration] = result.seconds

    def work(self):
        if len(self.times) < self.size or self.claim.incumbent is not None:
            return None
        return lambda: {"type": "pick", "index": min(self.times, key=self.times.get)}

    def decide(self, progress):
        return {"type": "enough"} if self.claim.incumbent is not None and not self.halted else None

    def note(self, decision):
        if decision["type"] == "pick":
            self.claim = Claim(decision["index"], 1.0)
        else:
            self.halted = "settled"


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(PROCEDURES, "toy", Kind(Toy))


def test_the_command_runs_journals_and_resumes_it(table):
    Path("times.csv").write_text("configuration,a\nslow,9\nfast,1\n")
    found = tune(*table, "procedure=toy")
    assert (found["incumbent"]["name"], found["stop_reason"]) == ("fast", "settled")
    assert tune("resume=out") == found
    types = [record["type"] for record in journal.read(Path("out"))]
    assert (types.count("pick"), types.count("enough")) == (1, 1)


def test_a_study_drives_it_too():
    rivals = {"slow": {"t": 9}, "fast": {"t": 1}}
    study = Study(configurations=rivals, instances=["a"], utility=LogLaplace(1), procedure="toy")
    while (trial := study.ask()) is not None:
        study.tell(trial, "solved", trial.parameters["t"])
    assert (study.done, study.certificate.incumbent.name) == (True, "fast")
