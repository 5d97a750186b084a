"""A checkpoint and the journal's tail give what the whole journal gives, or it is not used."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from random import Random
from types import SimpleNamespace
from unittest import mock

import psutil
import pytest
import yaml

from coup.clerk import Clerk
from coup.procedures.base import Progress
from coup.registry import PROCEDURES, certifying
from executors.simulated import SimulatedExecutor
from experiments.benchmarks.overhead import synthetic_job
from experiments.engine import checkpoint, keeper
from experiments.engine.ledger import StoredLedger
from experiments.engine.outline import outline
from experiments.engine.scheduler import Scheduler
from experiments.engine.state import State
from experiments.settings.schema import validate
from experiments.store import journal
from experiments.store.history import latest_settings
from experiments.wiring.job import Budget, build_job
from experiments.workflows.driver import drive
from tests.support.commands import journalled, refusal
from tests.support.paths import ROOT
from tests.support.processes import eventually

OUT = Path("out")
JOURNAL, CHECKPOINT = OUT / journal.JOURNAL, OUT / checkpoint.CHECKPOINT


@pytest.fixture(autouse=True)
def own_key(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def tune(*keys, folder=OUT):
    """Without Hydra, which would take most of these tests' time."""
    pairs = (key.split("=") for key in keys)
    flat = {key if "." in key else f"{key}.name": yaml.safe_load(value) for key, value in pairs}
    drive(validate(flat | {"output_dir": str(folder), "report": False}))


def job_of(changes=None):
    settings = latest_settings(OUT) | {"scenario.directory": os.getcwd()} | (changes or {})
    return build_job(validate(settings), journal.read_header(OUT))


def take_checkpoint():
    with mock.patch.object(keeper, "SPACING", 1):
        job = job_of()
        StoredLedger(OUT, job.problem, job.answers).close()
    assert CHECKPOINT.exists()


def reopened(job, source=OUT):
    """How many runs a resume of a copy replays, and all that it then holds and does."""
    folder = Path("copy")
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(source, folder)
    with mock.patch.object(State, "apply", autospec=True, side_effect=State.apply) as applied:
        ledger = StoredLedger(folder, job.problem, job.answers)
    with closing(ledger):
        state, decisions, requests = ledger.state, [], []
        held = outline(state, {})
        ledger.begin(job.goal, job.stored_settings)
        ledger.publish()

        def note(decision):
            decisions.append(decision)
            ledger.note(decision)

        for _ in range(6):
            Clerk().attend(state.procedure, note, Progress(0.5, True, 100))
            requests.append((r := state.procedure.ask()) and state.problem.trial(r))
        views = [(folder / name).read_bytes() for name in ("runs.csv", "trajectory.csv")]
        return applied.call_count, (state.conclusion(), requests, decisions, views, held)


def against_a_full_replay(changes=None):
    """How many runs were replayed with the checkpoint there."""
    count, found = reopened(job_of(changes))
    shutil.rmtree("bare", ignore_errors=True)
    shutil.copytree(OUT, "bare", ignore=shutil.ignore_patterns(checkpoint.CHECKPOINT))
    whole, expected = reopened(job_of(changes), Path("bare"))
    assert whole == len(journalled())
    assert found[:-1] == expected[:-1]
    assert first_difference(found[-1], expected[-1]) is None
    return count


def first_difference(ours, theirs):
    """Pytest's own comparison of such long texts would take minutes."""
    pairs = enumerate(zip_longest(ours, theirs))
    at = None if ours == theirs else next(k for k, (a, b) in pairs if a != b)
    return at and [text[max(0, at - 200) : at + 200] for text in (ours, theirs)]


def checkpoint_midway():
    """The run is killed near its end. Both times it has runs in flight. Returns the tail's runs."""
    lines = JOURNAL.read_bytes().splitlines(keepends=True)
    runs = [k for k, line in enumerate(lines) if line.startswith(b'{"type":"run"')]
    middle, end = len(runs) * 2 // 3, len(runs) - 1
    JOURNAL.write_bytes(b"".join(lines[: runs[middle]]))
    take_checkpoint()
    JOURNAL.write_bytes(b"".join(lines[: runs[end]]) + lines[runs[end]][:20])
    return end - middle


ON_A_TABLE = [
    *([f"procedure={name}"] for name in certifying()),
    ["procedure=maxisum", "utility=step", "stop.runs=9"],
    ["scenario.pool=sampled", "scenario.default=slow"],
    ["scenario.reproducible=false", "scenario.default=slow"],
    ["scenario.deterministic=true"],
]
ON_ONE_INSTANCE = {
    "minimize": ("lambda p, i, seed: p['k'] > 41", "procedure.upper=1000"),
    "multistart": ("lambda p, i, seed: (seed % 100, [seed])", "stop.runs=30"),
}


def test_every_procedure_is_tried_here():
    tried = {keys[0].removeprefix("procedure=") for keys in ON_A_TABLE}
    assert tried | set(ON_ONE_INSTANCE) >= set(PROCEDURES)


@pytest.mark.parametrize("keys", ON_A_TABLE, ids=" ".join)
def test_each_procedure_goes_on_as_after_a_full_replay(keys, table):
    budget = [] if "procedure=maxisum" in keys else ["stop.runs=200", "stop.epsilon=0.1"]
    tune(*table, *keys, *budget, "executor.workers=4")
    assert checkpoint_midway() == against_a_full_replay()


@pytest.mark.parametrize("name", ON_ONE_INSTANCE)
def test_each_question_goes_on_as_after_a_full_replay(name, here):
    function, key = ON_ONE_INSTANCE[name]
    Path("f.py").write_text(f"f = {function}")
    keys = "scenario=function", "scenario.function=f.py:f", "executor=local", "tracking=none"
    tune(*keys, f"procedure={name}", key, "executor.workers=2")
    assert checkpoint_midway() == against_a_full_replay()


@pytest.mark.parametrize(
    "stored", ["2/runtime", "2/quality", "2/anytime", "2/pool", "1/table", "1/command"]
)
def test_each_objective_and_format_goes_on_as_after_a_full_replay(stored, here):
    source = ROOT / "tests" / "fixtures" / f"format-{stored}"
    shutil.copytree(source.parent, here, dirs_exist_ok=True)
    shutil.copytree(source, OUT)
    assert checkpoint_midway() == against_a_full_replay()


@pytest.mark.parametrize(
    ("change", "serves"),
    [
        ({"stop.runs": 10**6, "stop.epsilon": 0.01, "executor.workers": 9}, True),
        ({"procedure.search": 0}, False),
        ({"procedure.warm_start": [{"outer": 3, "inner": 4}]}, False),
        ({"scenario.answers": {"a": "20"}}, False),
    ],
    ids=str,
)
def test_it_serves_other_budgets_and_gives_way_to_what_changes_the_past(change, serves, here):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-2", here, dirs_exist_ok=True)
    Path("runtime").rename(OUT)
    tail = checkpoint_midway()
    assert against_a_full_replay(change) == (tail if serves else len(journalled()))


def flip(path, share):
    content = bytearray(path.read_bytes())
    content[int(share * len(content))] ^= 1
    path.write_bytes(content)


def swap_the_journal(table):
    tune(*table, "stop.runs=80", "executor.workers=3", folder="other")
    shutil.copy(Path("other", journal.JOURNAL), JOURNAL)


def add_a_verdict():
    with closing(journal.Writer(OUT)) as writer:
        writer.append({"type": "verdict", "instance": "a", "answer": "10"})


HARMS = {
    "damaged": lambda **_: flip(CHECKPOINT, 0.7),
    "torn": lambda **_: os.truncate(CHECKPOINT, 100),
    "empty": lambda **_: os.truncate(CHECKPOINT, 0),
    "ahead": lambda **_: os.truncate(JOURNAL, JOURNAL.stat().st_size // 2),
    "of another run": lambda table, **_: swap_the_journal(table),
    "of another user": lambda **_: Path("cache/coup/checkpoint.key").unlink(),
    "of an open key": lambda **_: Path("cache/coup/checkpoint.key").chmod(0o644),
    "of other code": lambda patch, **_: patch.setattr(checkpoint, "_code", lambda: b"other"),
    "before a verdict": lambda **_: add_a_verdict(),
    "with runs.csv edited": lambda **_: flip(OUT / "runs.csv", 0.5),
    "with runs.csv gone": lambda **_: (OUT / "runs.csv").unlink(),
}


@pytest.mark.parametrize("harm", HARMS)
def test_one_that_will_not_do_costs_only_time(harm, table, monkeypatch):
    tune(*table, "stop.runs=60")
    checkpoint_midway()
    HARMS[harm](table=table, patch=monkeypatch)
    assert against_a_full_replay() == len(journalled())


def test_the_code_s_fingerprint_follows_the_source_and_the_libraries(here, monkeypatch):
    Path("coup").mkdir()
    monkeypatch.setattr(checkpoint, "PACKAGES", here)
    prints = set()
    for source, library in (("a", "1"), ("b", "1"), ("b", "2"), ("a", "1")):
        Path("coup/module.py").write_text(source)
        monkeypatch.setattr(checkpoint, "version", lambda _, library=library: library)
        prints.add(checkpoint._code.__wrapped__())
    assert len(prints) == 3


def test_nothing_in_a_stranger_s_checkpoint_is_run(table):
    class Touch:
        def __reduce__(self):
            return os.mkdir, ("touched",)

    tune(*table, "stop.runs=20")
    take_checkpoint()
    for signature in (b"", CHECKPOINT.read_bytes()[:32]):
        CHECKPOINT.write_bytes(signature + pickle.dumps(Touch()))
        assert against_a_full_replay() == len(journalled())
    assert not Path("touched").exists()


@pytest.mark.parametrize("line", [2, 20], ids=["a start", "another"])
def test_damage_in_what_it_covers_is_still_reported(line, table):
    tune(*table, "stop.runs=60")
    take_checkpoint()
    lines = JOURNAL.read_bytes().splitlines(keepends=True)
    lines[line - 1] = lines[line - 1].replace(b"0", b"1", 1)
    JOURNAL.write_bytes(b"".join(lines))
    assert f"damaged at line {line}" in refusal("resume=out")
    assert JOURNAL.read_bytes() == b"".join(lines)


@pytest.mark.parametrize("block", [1, 150, 1 << 20])
def test_rare_records_are_found_wherever_a_block_ends(block, here, monkeypatch):
    monkeypatch.setattr(journal, "_BLOCK", block)
    journal.create(here, {})
    random = Random(0)
    with closing(journal.Writer(here)) as writer:
        for _ in range(200):
            kind = random.choice(["start", "run", "started"])
            writer.append({"type": kind, "text": '\n{"type":"start"' * random.randrange(4)})
    with open(journal.JOURNAL, "ab") as file:
        file.write(b'{"type":"start","torn')
    expected = [record for record in journal.read(here) if record["type"] == "start"]
    assert list(journal.find(here, "start")) == expected


def test_an_outline_is_the_same_in_every_process():
    script = (
        "from experiments.engine.outline import outline\n"
        "print(outline([set('abcdefgh'), {frozenset({'x': 1, 'y': 2}.items()): lambda: 0}], {}))"
    )
    printed = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | seed)
        for seed in ({"PYTHONHASHSEED": "1"}, {"PYTHONHASHSEED": "2"})
    }
    assert len(printed) == 1


@pytest.fixture
def live(here, monkeypatch):
    """A scheduler with eight runs in flight, whose keeper has started."""
    monkeypatch.setattr(keeper, "SPACING", 50)
    job, before = synthetic_job(5, Budget()), set(psutil.Process().children())
    OUT.mkdir()
    journal.create(OUT, {"plan": replace(job.problem).procedure().plan})

    def children():
        return set(psutil.Process().children()) - before

    with closing(Scheduler(job, OUT, partial(SimulatedExecutor, job.target, 8))) as scheduler:
        while scheduler.step(0.01)[0].runs < 100:
            pass
        eventually(lambda: scheduler.step(0) and children())
        yield SimpleNamespace(job=job, scheduler=scheduler, children=children)


def test_the_keeper_follows_a_live_run_and_ends_with_it(live):
    eventually(lambda: live.scheduler.step(0) and CHECKPOINT.exists())
    covered = len(journalled())
    while live.scheduler.step(0.01)[0].runs < covered + 10:
        pass
    live.scheduler.close()
    assert not live.children()
    count, found = reopened(live.job)
    assert count == len(journalled()) - covered
    CHECKPOINT.unlink()
    assert reopened(live.job) == (len(journalled()), found)


def test_a_keeper_that_dies_costs_one_warning(live):
    (process,) = live.children()
    process.kill()
    (warning,) = eventually(lambda: live.scheduler.step(0)[1])
    assert "a resume will take longer" in warning
    assert live.scheduler.step(0.01)[1] == []
    assert live.scheduler.finish().runs == json.loads((OUT / "result.json").read_text())["runs"]


def test_the_keeper_does_not_outlive_a_killed_scheduler(live):
    (process,) = live.children()
    live.scheduler._ledger.keeper._process.stdin.close()  # as the kernel would
    eventually(lambda: process.status() == "zombie")
