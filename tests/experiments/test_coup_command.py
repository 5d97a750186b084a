"""`coup NAME` is `python -m experiments.NAME`."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.__main__ import COMMANDS
from tests.support.commands import call, refusal, result
from tests.support.paths import ROOT


@pytest.fixture
def coup(here):
    """The script that pip writes, in a folder that is not on the PATH."""
    script = here / "bin" / "coup"
    script.parent.mkdir()
    script.write_text(f"#!{sys.executable}\nfrom experiments.__main__ import main\nmain()\n")
    script.chmod(0o755)
    return script


def printed(*words, **variables):
    return subprocess.check_output(words, text=True, env=os.environ | variables)


def test_every_entry_point_is_a_command():
    home = ROOT / "experiments"
    modules = {p.stem for p in home.glob("[a-z]*.py") if '"__main__"' in p.read_text()}
    assert set(COMMANDS) == modules | {p.parent.name for p in home.glob("*/__main__.py")}
    assert len(list(home.glob("*.py"))) <= 15


def test_help_lists_the_commands_and_imports_nothing_heavy(coup):
    words = [sys.executable, "-X", "importtime", coup, "--help"]
    ended = subprocess.run(words, capture_output=True, text=True, check=True)
    assert all(f"\n  {name} " in ended.stdout for name in COMMANDS)
    assert not re.search(r"\| +(numpy|hydra|pydantic|ray|mlflow|coup)\n", ended.stderr)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_the_help_of_its_module(name):
    ended = call(name, "--help", module="experiments")
    assert (ended.code, ended.out) == (0, call("--help", module=f"experiments.{name}").out)


def test_a_mistake_gets_a_suggestion():
    assert "Did you mean coup report?" in refusal("reprot", module="experiments")
    assert "Did you mean coup run seed=1?" in refusal("seed=1", module="experiments")


def test_usage_names_the_command_as_it_was_started(coup):
    path = f"{coup.parent}{os.pathsep}{os.environ['PATH']}"
    assert printed("coup", "report", "-h", PATH=path).startswith("usage: coup report ")
    assert "\n  coup run resume=" in printed("coup", "run", "-h", PATH=path)
    assert "usage: python -m experiments.run " in call("--no-such-flag").err


@pytest.mark.parametrize("as_coup", [True, False])
def test_the_hint_works_outside_the_virtual_environment(as_coup, coup, table):
    start = [coup, "run"] if as_coup else [sys.executable, "-m", "experiments.run"]
    keys = *table, "stop.runs=5", "report=false", "output_dir=out"
    hint = re.search("To continue: (.*)", printed(*start, *keys, PATH=os.defpath))[1]
    printed("sh", "-c", hint.replace("...", "9"), PATH=os.defpath)
    assert result()["runs"] == 9


def test_a_user_s_module_is_found_in_the_working_directory(coup, table):
    Path("worth.py").write_text("def u(t): return 1 / (1 + t / 10)")
    Path("job").mkdir()
    Path("job/job.yaml").write_text(
        "path: ../times.csv\nutility: {name: function, function: 'worth:u'}"
    )
    printed(coup, "run", "scenario_file=job/job.yaml", *table[2:], "stop.runs=5", "report=false")
