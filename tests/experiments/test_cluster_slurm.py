"""`coup slurm` on a real SLURM of two nodes."""

import os
import re
import sqlite3
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest
import yaml

from coup.errors import InputError
from experiments.allocation.authentication import require_authentication
from experiments.terminal.overrides import quoted
from tests.support.commands import journalled, result, rows
from tests.support.paths import needs
from tests.support.processes import eventually
from tests.support.slurm import ADDRESSES, PROGRAMS, SCRATCH, Slurm

pytestmark = needs(*PROGRAMS)

SOLVER = """
{ env -0; printf 'niceness=%s' "$(nice)"; } > "seen.$$" && mv "seen.$$" "seen-$(hostname)"
echo >> count
[ -e slow ] && [ "$(wc -l < count)" -gt 20 ] && sleep 3600
sleep 0.1
"""
ODD = 'it\'s "100%j" $HOME `id` #1'
COUP = sys.executable, "-m", "experiments"
UNDER_WAY = "PENDING", "CONFIGURING", "RUNNING", "SIGNALING", "COMPLETING"


@pytest.fixture(scope="module")
def whole_slurm():
    try:
        require_authentication()
    except InputError as error:
        pytest.skip(str(error))
    with closing(Slurm()) as made:
        made.start()
        yield made


@pytest.fixture
def slurm(whole_slurm, here):
    Path("solver.sh").write_text(SOLVER)
    scenario = {
        "command": "sh solver.sh {params} {instance}",
        "space": {"x": {"type": "real", "range": [0, 1], "default": 0.5}},
        "instances": ["a", "b", "c"],
        "wall_slack": 600,
    }
    Path("scenario.yaml").write_text(yaml.safe_dump(scenario | {"utility": {"scale": 5}}))
    Path("home").mkdir()
    yield whole_slurm
    for log in (*whole_slurm.home.glob("slurm*.log"), *here.rglob("slurm.log")):
        print(log.name, log.read_text()[-5000:], sep="\n")  # shown if the test has failed
    whole_slurm.ask("scancel", "--user=root")
    eventually(lambda: not whole_slurm.ask("squeue", "-h"), 300)


class Job:
    def __init__(self, slurm, *words, folder="out", **variables):
        self.slurm, self.folder = slurm, Path(folder).absolute()
        keys = "scenario_file=scenario.yaml", f"output_dir={quoted(folder)}"
        keys = () if any(word.startswith("resume=") for word in words) else keys
        mine = {"TMPDIR": SCRATCH, "HOME": os.path.abspath("home")} | variables
        quick = "tracking=none", "report=false"
        self.printed = slurm.ask(*COUP, "slurm", *keys, *quick, *words, **mine)
        self.id = re.search(r"Job (\d+) is submitted", self.printed)[1]

    @property
    def log(self):
        return (self.folder / "slurm.log").read_text()

    def until(self, condition):
        deadline = time.monotonic() + 600
        while True:
            state = self.slurm.field(self.id, "State")
            if condition(state):
                return state
            assert state in UNDER_WAY, state
            assert time.monotonic() < deadline
            time.sleep(0.3)

    def makes_runs(self, *nodes):
        """Waits for new ones from each of `nodes`."""
        before = len(journalled(self.folder))
        self.until(lambda _: set(nodes) <= self.nodes(before))

    def nodes(self, since=0):
        return {run["node"].partition("/")[0] for run in journalled(self.folder)[since:]}

    def rests(self):
        """The state in which it leaves its nodes, which must be clean by then."""
        state = self.until(lambda state: state not in UNDER_WAY)
        assert self.slurm.leftovers() == []
        return state

    def is_requeued(self, restarts):
        self.until(
            lambda state: state == "PENDING" and self.slurm.field(self.id, "RestartCnt") == restarts
        )
        assert self.slurm.leftovers() == []

    def start_again(self):
        """SLURM would keep it back for a while. Within the same second, it refuses to start it."""
        self.slurm.ask("scontrol", "update", f"JobId={self.id}", "StartTime=now+3")

    def warn_of_the_time_limit(self):
        """As SLURM does. It checks limits twice a minute, which is too slow for a test."""
        self.slurm.ask("scancel", "--batch", "--signal=USR1", self.id)


def seen(node):
    return dict(entry.split("=", 1) for entry in Path(f"seen-{node}").read_text().split("\0"))


def variable(process, name):
    with suppress(psutil.Error):
        return process.environ().get(name)


def token_of(slurm):
    (token,) = {path.read_text() for path in slurm.home.glob("n?/coup-*/*/token")}
    return token


def readable_by_others(path, top):
    folders = (folder for folder in path.parents if top in folder.parents)
    return path.stat().st_mode & 0o044 and all(f.stat().st_mode & 0o011 for f in folders)


def assert_private(slurm, job):
    """Nobody else can read the token, or use Ray without it; and no port is a fixed one."""
    token, address = token_of(slurm), None
    for process in slurm.processes():
        with suppress(psutil.Error):
            assert token not in " ".join(process.cmdline())
        address = variable(process, "RAY_ADDRESS") or address
    listening = "".join(slurm.ask("ss", "-Hltn", on=node) for node in ADDRESSES)
    ports = {int(line.split()[3].rpartition(":")[2]) for line in listening.splitlines()}
    assert not ports & {6379, 8265, 10001, 10002, 10003, 44217, 44227, 52365}
    for path in [*slurm.home.rglob("*"), *Path().rglob("*")]:
        with suppress(OSError):
            if path.is_file() and token.encode() in path.read_bytes():
                assert path.is_relative_to(slurm.home)
                assert not readable_by_others(path, slurm.home), path
    assert token not in slurm.ask("scontrol", "show", "job", job.id)
    code = f"import ray._raylet as r; print(len(r.GcsClient({address!r}).get_all_node_info(60)))"
    ask = sys.executable, "-c", code
    assert slurm.ask(*ask, on="n2", RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=token) == "2\n"
    refused = slurm.run(*ask, on="n2", RAY_AUTH_MODE="disabled")
    assert refused.returncode
    assert "token" in refused.stderr


def test_a_run_on_two_nodes_outlives_its_time_limit_and_a_requeue_and_is_cancelled(slurm):
    note = f"tracking.experiment={quoted(ODD + chr(10) + '#SBATCH --nodes=9')}"
    options = "--nodes=2", "--cpus=1", "--time=1h", f"--comment={ODD}"
    job = Job(
        slurm, *options, note, "tracking=mlflow", folder=ODD, LICENCE="a b", SBATCH_TIMELIMIT="5"
    )
    assert f"scancel {job.id}" in job.printed
    assert (slurm.field(job.id, "Comment"), slurm.field(job.id, "TimeLimit")) == (ODD, "1:00:00")
    job.makes_runs(*ADDRESSES)
    assert "Ray is up, with 1 CPU(s) on n1, 1 CPU(s) on n2." in job.log
    for node in ADDRESSES:
        variables = seen(node)
        assert (variables["HOME"], variables["LICENCE"]) == (os.path.abspath("home"), "a b")
        assert variables["PYTHONPATH"] == os.environ["PYTHONPATH"]
        assert variables["niceness"] == "0"
        assert token_of(slurm) not in str(variables)
        assert [name for name in variables if name.startswith(("RAY_", "OMP_"))] == []
    assert_private(slurm, job)
    again = slurm.run(*COUP, "slurm", f"resume={quoted(ODD)}")
    assert (again.returncode, f"Job {job.id} is using" in again.stderr) == (2, True)

    job.warn_of_the_time_limit()
    job.is_requeued("1")
    first = journalled(job.folder)
    assert result(job.folder)["runs"] == len(first)
    Path("scenario.yaml").unlink()
    job.start_again()
    job.makes_runs(*ADDRESSES)

    slurm.ask("scancel", job.id)
    assert job.rests() == "CANCELLED"
    runs = journalled(job.folder)
    assert runs[: len(first)] == first
    assert {row["status"] for row in rows(job.folder)} == {"solved"}
    ended = result(job.folder)
    assert (ended["stop_reason"], ended["runs"]) == ("interrupted", len(runs))
    with closing(sqlite3.connect(job.folder / "mlflow.db")) as store:
        query = "select experiments.name, status from runs join experiments using (experiment_id)"
        ((experiment, status),) = store.execute(query)
        ((step,),) = store.execute("select max(step) from metrics")
    assert step == len(runs)
    assert (experiment, status) == (f"{ODD}\n#SBATCH --nodes=9", "FINISHED")
    assert list(Path("home").glob(".ray")) == []


def test_a_preempted_run_goes_on_to_its_budget_and_is_then_not_requeued(slurm):
    deep = Path("too deep for sockets" * 3).absolute()
    deep.mkdir()
    Path("slow").touch()  # so that it cannot finish first
    job = Job(slurm, "--cpus=2", "--nodelist=n1", "stop.runs=40", TMPDIR=str(deep))
    job.makes_runs("n1")
    (scratch,) = {path for p in slurm.processes() if (path := variable(p, "RAY_TMPDIR"))}
    ours = [line for line in slurm.ask("ss", "-Hltnp").splitlines() if '"slurm' not in line]
    assert {"127.0.0.1" in line.split()[3] for line in ours} == {True}
    slurm.ask("sbatch", "--partition=urgent", "--nodes=2", "--exclusive", "--wrap=true")
    job.is_requeued("1")
    first = journalled()
    assert 0 < len(first) < 40
    Path("slow").unlink()
    job.start_again()
    assert job.rests() == "COMPLETED"
    assert slurm.field(job.id, "RestartCnt") == "1"
    assert (result()["stop_reason"], result()["runs"]) == ("runs", 40)
    assert journalled()[: len(first)] == first
    assert "Ray is up, with 2 CPU(s) on n1." in job.log
    assert not os.path.exists(scratch)
    assert list(deep.iterdir()) == []


def test_a_job_that_preemption_would_cancel_requeues_itself_in_its_grace_time(slurm):
    job = Job(slurm, "--nodes=2", "--partition=graceful")
    job.makes_runs(*ADDRESSES)
    slurm.ask("sbatch", "--partition=urgent", "--nodes=2", "--exclusive", "--wrap=true")
    job.is_requeued("1")
    assert {row["status"] for row in rows()} == {"solved"}


def test_a_job_whose_time_ends_before_its_first_run_is_not_requeued(slurm):
    Path("solver.sh").write_text("sleep 3600")
    job = Job(slurm, "--nodes=2")
    job.until(lambda _: list(slurm.home.glob("n1/coup-*/*/start.log")))
    job.warn_of_the_time_limit()
    assert job.rests() == "FAILED"
    assert "does not requeue itself: it has finished no run" in job.log


def test_a_run_that_fails_is_not_requeued(slurm):
    job = Job(slurm, "--hold")
    Path("scenario.yaml").unlink()
    slurm.ask("scontrol", "release", job.id)
    assert job.rests() == "FAILED"
    assert re.search(r"Error: .*scenario.yaml.*\n.*requeue itself: the run has failed", job.log)


def test_what_sbatch_refuses_can_be_tried_again(slurm):
    words = *COUP, "slurm", "scenario_file=scenario.yaml", "output_dir=out", "--partition=nowhere"
    ended = slurm.run(*words)
    assert (ended.returncode, "invalid partition" in ended.stderr) == (2, True)
    assert not Path("out").exists()


def test_sbatch_reads_the_script_as_it_was_meant(slurm):
    folder = Path(ODD + " \\").absolute()
    keys = "scenario_file=scenario.yaml", f"output_dir={quoted(str(folder) + 'x')}"
    slurm.ask(*COUP, "slurm", *keys, "--dry-run", "--hold", f"--comment={folder}")
    assert not slurm.ask("squeue", "-h")
    job = slurm.ask("sbatch", "--parsable", f"{folder}x/slurm.sh").strip()
    assert slurm.field(job, "Comment") == str(folder)
    slurm.ask("scontrol", "release", job)
    log = Path(f"{folder}x/slurm.log")
    eventually(lambda: log.exists() and f"Job {job} starts" in log.read_text(), 300)
