import json
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.commands import call, journalled, refusal, tune
from tests.support.paths import ROOT, needs

TABLE = "scenario.path=t.csv", "utility.scale=20"

# Spins for the CPU seconds that the instance lists for it, and notes each start and each resume.
SOLVER = """
import os, signal, sys, time
name, instance = sys.argv[1:3]
def note(what):
    with open("log", "a") as log:
        print(name, what, os.getpid(), *sys.argv[3:], file=log)
signal.signal(signal.SIGCONT, lambda *_: note("resumed"))
note("started")
need = float(dict(line.split() for line in open(instance))[name])
if need < 0:
    sys.exit("broken")
while time.process_time() < need:
    pass
sys.stdout.buffer.write(b"answer of " + name.encode() + b" \\xff")
sys.exit(20)
"""


def portfolio(*keys, folder="made"):
    ended = call(*keys, f"output_dir={folder}", module="experiments.portfolio")
    assert ended.code == 0, ended.err
    return json.loads(Path(folder, "portfolio.json").read_text())


def write_table(rows, name="t.csv"):
    header = "configuration," + ",".join(f"i{k}" for k in range(len(next(iter(rows.values())))))
    Path(name).write_text(
        "\n".join([header, *(",".join(map(str, [n, *r])) for n, r in rows.items())])
    )


def test_sat11_hand_reaches_the_published_figures(data, here):
    made = portfolio(f"scenario.path={data}/aslib/SAT11-HAND", "utility.scale=60")
    expected = {"schedule": 0.3958, "single_best": 0.2653, "virtual_best": 0.4897}
    assert made["utility"] == pytest.approx(expected, abs=1e-4)
    assert made["solved"] == {"schedule": 201, "single_best": 104, "virtual_best": 219}
    assert Path("made/schedule.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "keys", ["polished", "plain", "exact", "regular", "regular schedule.restart=true"]
)
def test_complementary_solvers_are_scheduled(keys, here):
    write_table({"a": [1, "inf"] * 10, "b": ["inf", 2] * 10})
    made = portfolio(*TABLE, "schedule.cutoff=8", *f"schedule.method={keys}".split())
    assert (made["recommendation"], made["utility"]["schedule"]) == (
        "schedule",
        pytest.approx(0.95),
    )


def test_the_single_best_is_recommended_when_nothing_complements_it(here):
    write_table({"a": range(1, 21), "b": range(11, 31)})
    made = portfolio(*TABLE)
    assert made["training_time"] == {"lower": 10.5, "upper": 10.5}
    assert (made["recommendation"], made["single_best"]["name"]) == ("single_best", "a")
    assert "overwritten" in refusal(*TABLE, "output_dir=made", module="experiments.portfolio")


def test_a_schedule_is_never_scored_on_instances_that_it_was_built_on(here):
    write_table({f"s{h}": [1 if h == x else "inf" for x in range(10)] for h in range(10)})
    made = portfolio(*TABLE, "schedule.cutoff=20")
    assert (made["utility"]["schedule"], made["solved"]["virtual_best"]) == (0, 10)


def test_restarts_beat_one_long_run_and_stand_beside_luby_s(here):
    cells = [f"r,i{x},{k + 1},{t}" for x in range(6) for k, t in enumerate([1, 2, 90, 100])]
    Path("t.csv").write_text("\n".join(["configuration,instance,repetition,runtime", *cells]))
    worth = portfolio(*TABLE, "schedule.method=restarts")["utility"]
    assert worth["schedule"] >= worth["luby"] > worth["single_best"] + 0.2


def test_milestones_change_who_goes_first(here):
    write_table({"prover": [5] * 4, "finder": ["inf"] * 4})
    write_table({"prover": [5] * 4, "finder": [1] * 4}, "feasible.csv")
    portfolio(
        *TABLE, "schedule.cutoff=9", "schedule.milestones=[feasible.csv]", "schedule.weights=[1,2]"
    )
    steps = json.loads(Path("made/schedule.json").read_text())["steps"]
    assert [step["solver"] for step in steps] == ["finder", "prover"]


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("schedule.method=best", "schedule.method=best"),
        ("schedule.colour=red", "no such key"),
        ("schedule.solvers=[z]", "'z'"),
        ("schedule.method=restarts", "repetitions"),
        ("source=out", "either"),
        ("stop.runs=3", "does not apply"),
    ],
)
def test_bad_keys_are_refused(key, cause, here):
    write_table({"a": [1, 2], "b": [2, 1]})
    assert cause in refusal(*TABLE, key, module="experiments.portfolio")


def test_from_a_run_only_the_missing_runs_are_bought_and_within_the_budget(here):
    write_table({"a": [1, 90] * 30, "b": [90, 1] * 30, "twin": [1.1, 90] * 30, "dull": [80] * 60})
    tune("scenario=table", *TABLE, "executor=simulated", "tracking=none", "stop.runs=200")
    made = portfolio("source=out", "schedule.size=2", "stop.runs=60")
    names = {s["name"] for s in json.loads(Path("made/schedule.json").read_text())["solvers"]}
    assert "b" in names
    assert made["recommendation"] == "schedule"
    bought = journalled("out/portfolio")
    assert 60 <= len(bought) == made["bought"]["runs"] < 68
    solved = {
        (r["name"], r["position"])
        for r in journalled()
        if (r["status"], r["stream"]) == ("solved", 0)
    }
    assert solved
    assert not solved & {(run["name"], run["position"]) for run in bought}
    restarted = portfolio("source=out", "schedule.method=restarts", "stop.runs=300", folder="again")
    assert restarted["recommendation"] == "single_best"


@needs("minisat", "cadical")
def test_a_schedule_of_two_real_solvers_is_duelled_and_used(here):
    scenario = f"scenario_file={ROOT}/examples/schedule/scenario.yaml"
    tune(scenario, "executor=local", "tracking=none", "stop.runs=30")
    made = portfolio("source=out", "schedule.instances=8", "schedule.duel=4", "schedule.size=2")
    assert made["duel"]["gain"]["lower"] <= made["duel"]["gain"]["estimate"]
    assert (made["duel"]["instances"], made["duel"]["wrong"]) == (4, 0)
    Path("f.cnf").write_text("p cnf 1 2\n1 0\n-1 0\n")
    solved = subprocess.run(
        [sys.executable, "-m", "experiments.solve", "made", "f.cnf"],
        capture_output=True,
        check=False,
    )
    assert (solved.returncode, b"UNSATISFIABLE" in solved.stdout) == (20, True)


@pytest.fixture
def solve(here):
    Path("solver.py").write_text(SOLVER)

    def run(
        needs, *words, steps=(("a", 0.15), ("b", 0.15), ("a", 0.3), ("b", 0.6)), restarts=False
    ):
        Path("x y.txt").write_text("".join(f"{name} {need}\n" for name, need in needs.items()))
        Path("log").write_text("")
        solvers = [
            {
                "name": n,
                "restarts": restarts,
                "command": f"python -IS solver.py {n} {{instance}} {{seed}}",
            }
            for n in "ab"
        ]
        saved = {"format_version": 1, "cutoff": 1.2, "single_best": "a", "solvers": solvers}
        saved |= {
            "steps": [{"solver": s, "until": t} for s, t in steps],
            "scenario": {"success_codes": [20]},
        }
        Path("schedule.json").write_text(json.dumps(saved))
        command = [sys.executable, "-m", "experiments.solve", "schedule.json", "x y.txt", *words]
        ended = subprocess.run(command, capture_output=True, check=False)
        log = [line.split() for line in Path("log").read_text().splitlines()]
        assert not any(psutil.pid_exists(int(line[2])) for line in log)
        return ended, log

    return run


def test_solvers_are_really_suspended_and_resumed_and_the_winner_is_passed_on(solve):
    ended, log = solve({"a": 99, "b": 0.4})
    assert (ended.returncode, ended.stdout) == (20, b"answer of b \xff")
    assert [" ".join(line[:2]) for line in log] == [
        "a started",
        "b started",
        "a resumed",
        "b resumed",
    ]
    assert 0.7 <= float(ended.stderr.split(b"after ")[1].split()[0]) < 0.9  # CPU seconds


def test_restarts_are_new_processes_with_new_seeds_and_failure_is_124(solve):
    ended, log = solve({"a": 99, "b": -1}, "--limit", "1", restarts=True)
    assert (ended.returncode, ended.stdout, b"broken" in ended.stderr) == (124, b"", True)
    assert {line[1] for line in log} == {"started"}
    assert len({line[3] for line in log if line[0] == "a"}) == 2


def test_the_online_learner_keeps_its_state_between_calls(solve):
    for _ in range(2):
        ended, _ = solve({"a": -1, "b": 0.01}, "--learn", "state.json", "--feature", "small")
    state = json.loads(Path("state.json").read_text())
    assert (ended.returncode, state["rounds"], set(state["copies"])) == (20, 2, {"", "small"})
    first = state["copies"]["small"]["totals"][0]
    assert max(first[:7]) == 0 < min(first[8:])
    ended, _ = solve({"a": 1, "b": 1}, "--learn", "state.json", "--feedback", "own")
    assert (ended.returncode, b"--feedback full" in ended.stderr) == (2, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "not a schedule"),
        ('{"format_version": 9}', "version 9"),
        ('{"format_version": 1}', "cutoff"),
    ],
)
def test_a_damaged_schedule_is_refused(text, cause, here):
    Path("s.json").write_text(text)
    assert cause in refusal("s.json", "s.json", module="experiments.solve")
