import json
import resource
import shutil
from pathlib import Path

import pytest

from coup.registry import certifying
from experiments.schedules import memory, saved
from experiments.store import journal
from tests.support.commands import call, journalled, refusal, result, rows, start, tune
from tests.support.paths import ROOT
from tests.support.processes import eventually

JOURNAL = Path("out/journal.jsonl")


@pytest.mark.parametrize(
    "keys",
    [
        *([f"procedure={name}"] for name in certifying()),
        ["scenario.pool=sampled", "stop.gamma=0.1", "scenario.default=slow"],
        ["scenario.deterministic=true"],
        ["procedure=oup", "scenario.deterministic=true"],
    ],
    ids=" ".join,
)
def test_a_run_cut_at_any_byte_ends_exactly_as_an_unbroken_one(keys, table):
    whole = tune(*table, *keys, "stop.epsilon=0.15", "stop.runs=1500", folder="whole")
    written = Path("whole/journal.jsonl").read_bytes()
    header = written.index(b"\n") + 1
    for share in (0, 0.3, 0.8):
        shutil.rmtree("out", ignore_errors=True)
        Path("out").mkdir()
        JOURNAL.write_bytes(written[: header + int(share * (len(written) - header))])
        assert tune("resume=out") == whole
        for name in ("runs.csv", "trajectory.csv"):
            assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()


def test_measured_runs_that_a_kill_gave_up_are_never_made_again(table):
    keys = *table, "scenario.reproducible=false", "executor.workers=8", "scenario.default=slow"
    tune(*keys, "stop.wall_seconds=60")
    bouts = [record for record in journal.read(Path("out")) if record["type"] == "bout"]
    planned = {(b["stream"], b["position"], e[0]) for b in bouts for e in b["entries"]}
    given_up = planned - {(r["stream"], r["position"], r["index"]) for r in journalled()}
    found = tune("resume=out", "stop.wall_seconds=null", "stop.epsilon=0.1")
    assert (found["stop_reason"], found["incumbent"]["name"]) == ("epsilon", "fast")
    assert given_up
    assert not given_up & {(r["stream"], r["position"], r["index"]) for r in journalled()}


def test_budgets_count_from_the_start_and_may_change_with_targets_and_workers(table):
    first = tune(*table, "stop.runs=20")
    assert tune("resume=out") == first
    assert tune("resume=out", "stop.runs=30", "executor.workers=4")["runs"] == 30
    last = tune("resume=out", "stop.runs=null", "stop.epsilon=0.2")
    assert (last["stop_reason"], last["wall_seconds"] > first["wall_seconds"]) == ("epsilon", True)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("utility.scale=11", "utility has changed"),
        ("utility=uniform", "utility has changed"),
        ("seed=1", "seed has changed from 0 to 1"),
        ("delta=0.1", "delta has changed"),
        ("procedure=oup", "procedure has changed"),
        ("scenario.pool=sampled", "scenario.pool has changed"),
    ],
)
def test_a_change_that_would_void_the_certificate_is_refused(change, named, table):
    tune(*table, "stop.runs=10")
    before = JOURNAL.read_bytes()
    assert named in refusal("resume=out", change)
    assert JOURNAL.read_bytes() == before
    assert tune(*table, "resume=out", "stop.runs=12")["runs"] == 12


def test_changed_files_are_refused_and_comments_are_not(here, monkeypatch):
    Path("in").mkdir()
    Path("in/a").write_text("one")
    Path("space.pcs").write_text("x [0, 1] [0.5]\n")
    tune(
        *("scenario=command", "scenario.space=space.pcs", "scenario.instances=in", "stop.runs=3"),
        *("scenario.command='true {params}'", "utility.scale=1", "executor=local", "tracking=none"),
    )
    assert "scenario.command has changed" in refusal(
        "resume=out", "scenario.command='false {params}'"
    )
    Path("space.pcs").write_text("x [0, 2] [0.5]\n")
    assert "scenario.space has changed" in refusal("resume=out")
    Path("space.pcs").write_text("# The same.\nx real [0, 1] [0.5]\n")
    Path("in/a").write_text("two")
    assert "scenario.instances has changed" in refusal("resume=out")
    Path("in/a").write_text("one")
    monkeypatch.chdir("in")
    assert tune("resume=../out", "stop.runs=5", folder="../out")["runs"] == 5


@pytest.mark.parametrize("harm", ["changed", "lost", "doubled"])
def test_damage_in_the_middle_is_reported_and_left_alone(harm, table):
    tune(*table, "stop.runs=30")
    lines = JOURNAL.read_bytes().splitlines(keepends=True)
    lines[19:20] = {
        "changed": [lines[19].replace(b"0", b"1", 1)],
        "lost": [],
        "doubled": [lines[18]],
    }[harm]
    JOURNAL.write_bytes(b"".join(lines))
    assert "damaged at line 20" in refusal("resume=out")
    assert JOURNAL.read_bytes() == b"".join(lines)


def test_one_writer_at_a_time_and_the_lock_dies_with_it(table):
    Path("times.csv").write_text("configuration,a,b\nx,1,9\ny,9,1\n")
    with start(*table, "output_dir=out") as first:
        eventually(lambda: Path("out/result.json").exists())
        try:
            assert "in use by another process" in refusal("resume=out")
            assert result()["stop_reason"] is None
        finally:
            first.kill()
    runs = len(journalled())
    assert tune("resume=out", f"stop.runs={runs + 5}")["runs"] == runs + 5


def test_a_full_disk_is_reported_and_loses_nothing(table):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    keys = *table, "procedure=oup", "stop.runs=400"
    with start(*keys, "output_dir=out", preexec_fn=limit) as full:
        printed = full.communicate()[0]
    assert (full.returncode, "Traceback" in printed, "resume=" in printed) == (1, False, True)
    assert JOURNAL.stat().st_size == 40_000
    assert tune("resume=out") == tune(*keys, folder="whole")


def test_a_short_soak():
    ended = call(
        "--kills=5", "executor=local", "tracking=none", module="experiments.benchmarks.soak"
    )
    assert (ended.code, "no run lost or doubled" in ended.out) == (0, True)


@pytest.mark.parametrize("name", ["table", "command"])
def test_a_folder_of_format_version_1_opens_whole_and_continues(name, here):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", here, dirs_exist_ok=True)
    stored, runs = result(name), Path(name, "runs.csv").read_bytes()
    keys = f"resume={name}", "scenario.directory=."
    reopened = tune(*keys, folder=name)
    assert (reopened["runs"], reopened["incumbent"]) == (stored["runs"], stored["incumbent"])
    assert reopened["epsilon"] == pytest.approx(stored["epsilon"])
    assert Path(name, "runs.csv").read_bytes() == runs
    assert tune(*keys, f"stop.runs={stored['runs'] + 9}", folder=name)["runs"] == stored["runs"] + 9


@pytest.mark.parametrize("name", ["runtime", "quality", "anytime", "pool"])
def test_a_folder_of_format_version_2_opens_whole_and_continues(name, here):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-2", here, dirs_exist_ok=True)
    stored, runs = result(name), Path(name, "runs.csv").read_bytes()
    keys = f"resume={name}", "scenario.directory=."
    reopened = tune(*keys, folder=name)
    for key in stored.keys() - {"wall_seconds", "incumbent"}:
        assert reopened[key] == pytest.approx(stored[key]), key
    assert (reopened["incumbent"], Path(name, "runs.csv").read_bytes()) == (
        stored["incumbent"],
        runs,
    )
    more = "stop.epsilon=null", "stop.gamma=null", f"stop.runs={stored['runs'] + 9}"
    assert tune(*keys, *more, folder=name)["runs"] == stored["runs"] + 9 * (
        name != "pool"
    )  # settled


def test_a_format_1_run_with_search_keeps_its_history_and_says_that_its_proof_is_new(here):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", here, dirs_exist_ok=True)
    before, points = Path("command/journal.jsonl").read_bytes(), rows("command", "trajectory.csv")
    keys = "resume=command", "scenario.directory=.", "report=false"
    for runs in (260, 300):
        assert "the proof has begun afresh" in call(*keys, f"stop.runs={runs}").out
        kept = rows("command", "trajectory.csv")[: len(points)]
        assert [{key: row[key] for key in points[0]} for row in kept] == points
    assert Path("command/journal.jsonl").read_bytes().startswith(before)


def test_the_other_files_of_format_version_1_open(here):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", here, dirs_exist_ok=True)
    schedule = saved.load(Path("schedule"))
    assert (schedule.single_best, schedule.schedule.steps[-1].solver) == ("fast", 1)
    assert memory.recall(Path("learner.json"), schedule, None, None).rounds == 1
    assert call("command", "utility_file=utility.yaml", module="experiments.whatif").code == 0


def test_a_later_format_is_refused_by_name(table, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(journal, "FORMAT_VERSION", 99)
        Path("out").mkdir()
        journal.create(Path("out"), {})
    assert json.loads(JOURNAL.read_text())["format_version"] == 99
    assert "format version 99" in refusal("resume=out")
