"""`coup slurm` up to the submission, and the job's decisions. test_cluster_slurm.py has SLURM."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.allocation import authentication, commands, launching, node, script
from experiments.allocation.commands import Standing
from experiments.allocation.request import parse_request
from experiments.allocation.requeueing import why_not
from tests.support.commands import call, refusal, tune
from tests.support.paths import ROOT

SLURM = {"module": "experiments.slurm"}
KEYS = "scenario=table", "scenario.path=times.csv", "utility.scale=10", "stop.runs=9"
TEXTS = ["a b", "it's", '"$HOME" `id` $(id) %j \\', "a\n#SBATCH --nodes=9\r\n'\\", "é\udcff\t", ""]


@pytest.fixture(autouse=True)
def submitted(here, table, monkeypatch):
    """Stands in for sbatch, which leaves its arguments in this file."""
    Path("bin").mkdir()
    for name, text in {
        "sbatch": 'printf "%s\\n" "$@" >> submitted; echo "7;x"',
        "squeue": "",
    }.items():
        Path("bin", name).write_text(f"#!/bin/sh\n{text}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{here / 'bin'}{os.pathsep}{os.environ['PATH']}")
    ray_version(monkeypatch, "2.52.0")
    return here / "submitted"


def ray_version(monkeypatch, version):
    real = authentication.metadata.version
    monkeypatch.setattr("importlib.metadata.version", lambda n: version if n == "ray" else real(n))


def submit(*words):
    ended = call(*words, **SLURM)
    assert ended.code == 0, ended.err
    return ended


def test_a_job_is_submitted_with_its_script_in_the_run_s_folder(submitted):
    ended = submit("--nodes", 3, "--partition=long", *KEYS, "--time", "2h", "--cpus", 8)
    (path,) = Path("outputs").absolute().glob("*/*")
    _, *options, last = submitted.read_text().splitlines()
    assert last == str(path)
    assert {"--nodes=3", "--cpus-per-task=8", "--time=120", "--partition=long"} <= set(options)
    assert all(f"\n#SBATCH {option}\n" in path.read_text() for option in options)
    for advice in ("scancel 7", "squeue --jobs 7", f"tail -F {path.with_name('slurm.log')}"):
        assert f"{advice}\n" in ended.out
    assert "Warning" not in ended.err


def test_a_dry_run_prints_the_script_and_submits_nothing(submitted):
    ended = submit(*KEYS, "output_dir=out", "--dry-run")
    assert ended.out.strip() == Path("out/slurm.sh").read_text().strip()
    assert not submitted.exists()
    outside = subprocess.run(["bash", "out/slurm.sh"], capture_output=True, text=True, check=False)
    assert (outside.returncode, "Give it to sbatch" in outside.stderr) == (2, True)


def test_a_multirun_is_a_job_for_each_value(submitted):
    submit(*KEYS, "--multirun", "seed=1,2", "output_dir=out")
    assert submitted.read_text().count("slurm.sh") == 2
    for k in (0, 1):
        text = Path(f"out/{k}/slurm.sh").read_text()
        assert text.endswith(f" seed={k + 1} \\\n    output_dir={os.getcwd()}/out/{k}\n")
        assert "hydra" not in text.replace(os.getcwd(), "")


def test_the_user_s_configs_reach_the_job():
    Path("mine/stop").mkdir(parents=True)
    Path("mine/stop/brief.yaml").write_text("runs: 3")
    ended = submit(*KEYS[:3], "--config-dir", "mine", "+stop=brief", "--dry-run")
    assert "--config-dir=mine \\\n" in ended.out
    assert "+stop=brief \\\n" in ended.out


def test_a_run_with_no_budget_gets_a_warning():
    assert "may go on for 4 allocations" in submit(*KEYS[:3], "--requeues", 3).err


def test_each_node_has_room_for_a_threaded_solver(submitted):
    submit("scenario.cores=4")
    assert "--cpus-per-task=4\n" in submitted.read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*KEYS, "stop.rnus=1"], "Did you mean stop.runs?"),
        ([*KEYS, "scenario.path=none.csv"], "none.csv"),
        ([*KEYS, "executor=local"], "runs on Ray"),
        ([*KEYS, "executor.address=auto"], "a Ray of its own"),
        ([*KEYS, "executor.ship=nowhere"], "not a folder"),
        (["scenario.cores=4", "--cpus=2"], "too few"),
        (["scenario=minisat", "scenario.command='no-such {params} {instance}'"], "no-such"),
        ([*KEYS, "-p", "long"], "--partition=long"),
        ([*KEYS, "--partition", "long"], "long is not KEY=VALUE"),
        ([*KEYS, "--no-req"], "--requeues 0"),
        ([*KEYS, "--ntasks=4"], "--nodes and --cpus"),
        ([*KEYS, "--comment=a\n#SBATCH --nodes=9"], "line break"),
        ([*KEYS, "output_dir='a\nb'"], "line break"),
        ([*KEYS, "output_dir=times.csv/x"], "cannot be made"),
        (["resume=nowhere"], "nowhere"),
    ],
)
def test_bad_input_is_found_before_anything_is_submitted(words, message, submitted):
    assert message in refusal(*words, **SLURM)
    assert not submitted.exists()
    assert not list(Path().glob("outputs/*"))


def test_a_stored_run_is_continued_and_never_overwritten(table, submitted):
    tune(*table, "stop.runs=5")
    before = Path("out/journal.jsonl").read_bytes()
    assert "already holds a run" in refusal(*KEYS, "output_dir=out", **SLURM)
    assert "seed" in refusal("resume=out", "executor=ray", "seed=5", **SLURM)
    assert not submitted.exists()
    submit("resume=out", "executor=ray", "stop.runs=50")
    assert Path("out/slurm.sh").read_text().endswith(f"=50 \\\n    resume={os.getcwd()}/out\n")
    assert Path("out/journal.jsonl").read_bytes() == before


def test_a_ray_without_authentication_is_refused(monkeypatch, submitted):
    ray_version(monkeypatch, "2.51.2")
    assert "Ray 2.51.2 has no token authentication" in refusal(*KEYS, **SLURM)
    assert not submitted.exists()


def test_a_machine_without_slurm_says_so(monkeypatch):
    monkeypatch.setenv("PATH", "nowhere")
    assert "sbatch is not on the PATH" in refusal(*KEYS, **SLURM)


@pytest.mark.parametrize(
    ("text", "minutes"),
    {"90": 90, "1:30": 2, "2:00:00": 120, "1-12": 2160, "1-0:30": 1470, "2h": 120}.items(),
)
def test_time_is_read_as_sbatch_reads_it_or_with_a_unit(text, minutes):
    assert parse_request(["--time", text])[0].minutes == minutes


@pytest.mark.parametrize("text", ["0", "soon", "1.5", "1:2:3:4", ""])
def test_a_bad_time_is_refused(text):
    ended = call(f"--time={text}", **SLURM)
    assert (ended.code, "not a positive time" in ended.err) == (2, True)


def test_the_user_s_text_stays_text_in_the_shell(monkeypatch, here):
    echo = "import json, os, sys; print(json.dumps([os.getcwd(), *sys.argv[3:]]))"
    monkeypatch.setattr(script, "python", lambda _: [sys.executable, "-c", echo])
    odd = here / "".join(TEXTS)
    odd.mkdir()
    monkeypatch.chdir(odd)
    text = script.script(parse_request([])[0], here, TEXTS)
    assert "\n#SBATCH --nodes=9" not in text
    assert "\r" not in text
    assert json.loads(subprocess.check_output(["bash", "-c", text], cwd="/")) == [str(odd), *TEXTS]


RUNNING, CANCELLED = Standing(True, False, False), Standing(False, False, False)
TIMED_OUT, IN_GRACE = Standing(False, True, False), Standing(True, False, True)


@pytest.mark.parametrize(
    ("printed", "meant"),
    [
        ("RUNNING N/A None", RUNNING),
        ("SIGNALING N/A None", RUNNING),
        ("COMPLETING N/A None", CANCELLED),
        ("COMPLETING N/A TimeLimit", TIMED_OUT),
        ("SIGNALING 2026-01-01T00:00:00 None", IN_GRACE),
    ],
)
def test_what_squeue_says_of_a_job(printed, meant, monkeypatch):
    monkeypatch.setattr(commands, "_ask", lambda *_: printed)
    assert commands.standing("1") == meant


@pytest.mark.parametrize(
    ("standing", "terminated", "new_runs", "restarts", "why"),
    [
        (RUNNING, False, 5, 2, None),
        (TIMED_OUT, True, 5, 0, None),
        (IN_GRACE, True, 0, 0, None),
        (CANCELLED, False, 5, 0, "cancelled"),
        (Standing(False, False, True), True, 5, 0, "cancelled"),
        (RUNNING, True, 5, 0, "told to end"),
        (RUNNING, False, 0, 0, "no run"),
        (TIMED_OUT, True, 0, 0, "no run"),
        (RUNNING, False, 5, 3, "--requeues is 3"),
        (IN_GRACE, False, 5, 3, "--requeues is 3"),
    ],
)
def test_when_a_job_requeues_itself(standing, terminated, new_runs, restarts, why):
    said = why_not(standing, terminated, new_runs, restarts, 3)
    assert said is None if why is None else why in said


FAKE_RAY = """
import json, os, pkgutil, sys, types
def main():
    parameters = types.SimpleNamespace(env_vars=None, ray_client_server_port=10001)
    pkgutil.resolve_name(os.environ["RAY_START_HOOK"])(parameters, True)
    marker = open(os.path.expanduser("~/ray_bootstrap_config.yaml")).read()
    token = open(os.environ["RAY_AUTH_TOKEN_PATH"]).read()
    json.dump([sys.argv[1:], dict(os.environ), vars(parameters), marker, token], open("seen", "w"))
    sys.exit("no room at the inn")
"""


def test_ray_is_started_quietly_and_within_the_allocation(here):
    """With a stand-in for Ray, since the tests' own environment would hide a fault."""
    files = {"__init__": "", "scripts/scripts": FAKE_RAY, "_private/node": "class Node: pass"}
    for name, text in files.items():
        Path("fake/ray", name).parent.mkdir(parents=True, exist_ok=True)
        Path(f"fake/ray/{name}.py").write_text(text)
    Path("fake/ray-2.52.0.dist-info").mkdir()
    Path("fake/ray-2.52.0.dist-info/METADATA").write_text("Name: ray\nVersion: 2.52.0\n")
    variables = {"HOME": "/home/me", "PYTHONPATH": str(here / "fake"), "RAY_AUTH_MODE": "disabled"}
    variables |= {"SLURM_CPUS_ON_NODE": "3", "SLURM_MEM_PER_CPU": "1000", "RAY_AUTH_TOKEN": "old"}
    words, pipe = launching.python(node.__name__), subprocess.PIPE
    with subprocess.Popen(words, env=variables, stdin=pipe, stdout=pipe, text=True) as keeper:
        orders = {"token": "secret", "scratch": str(here / "scratch")}
        print(json.dumps(orders), file=keeper.stdin, flush=True)
        assert "no room at the inn" in keeper.stdout.read()
    options, seen, parameters, marker, token = json.loads(Path("seen").read_text())
    assert {"--num-cpus=3", f"--memory={3000 << 20}", "--port=0"} <= set(options)
    assert (seen["RAY_USAGE_STATS_ENABLED"], marker) == ("0", "{}\n")
    assert seen["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert (seen["RAY_AUTH_MODE"], token, "RAY_AUTH_TOKEN" in seen) == ("token", "secret", False)
    assert parameters == {"env_vars": {"HOME": "/home/me"}, "ray_client_server_port": None}
    assert not Path("scratch").exists()


def test_workers_find_a_copy_that_is_not_the_installed_one(monkeypatch):
    assert launching.import_path() == {}
    Path("other/executors").mkdir(parents=True)
    Path("other/executors/__init__.py").touch()
    monkeypatch.setenv("PYTHONPATH", "other")
    assert launching.import_path() == {"PYTHONPATH": f"{ROOT}{os.pathsep}other"}
