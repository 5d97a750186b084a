"""For generated scenarios, our runner gets the arguments that Debian's irace passes."""

import csv
import shutil
import subprocess
from random import Random

import pytest

from coup.records import UNLIMITED, Configuration, Request, Trial
from tests.support.paths import ROOT, needs
from tests.support.scenarios import from_file, results

pytestmark = needs("Rscript")

PARAMETERS = [
    'pair "--pair " c ("1 2", "3", "\'a b\'")',
    'flag "" c ("", "-p -q")',
    'joined "--joined=" o (low, high)',
    'tiny "-t " r,log (0.0001, 0.01)',
    'whole "--two words " r (1, 1.0002)',
    'big "-b" i (100000, 100002) | x > 2',
]
LISTS = [  # the lines, and what is said of their folder
    ("a.cnf\nb.cnf --time 1 # note\n\n  sub/c.cnf\n", ""),
    ("100 5\n100 7\nf1#x\n--size 'a b'\n", 'trainInstancesDir = ""'),
    (None, 'trainInstancesDir = "./Instances"'),
    ("a.cnf -k 1\na.cnf -k 2\nabsent\n", 'trainInstancesDir = "Instances/"'),
    ("./Instances/a.cnf\nInstances/b.cnf\n", 'trainInstancesDir = ""'),
]
KINDS = [
    "",
    "boundMax = 7",
    "boundMax = 3\ncapping = 1\nboundDigits = 2",
    'targetRunnerLauncher = "/bin/sh"\ntargetRunnerLauncherArgs = "-e {targetRunner} first {targetRunnerArgs}"',
    "aclib = 1\nboundMax = 4",
]
RUNNER = """#!/bin/sh
(IFS='|'; echo "$*") >> calls
case "$*" in
    *--config*) echo 'Result of this algorithm run: {"status": "SUCCESS", "cost": 1, "runtime": 1}'; echo end ;;
    *) echo 0.5 0.5 ;;
esac
"""
TUNE = """library(irace)
for (folder in commandArgs(TRUE)) {
  setwd(folder)
  irace.cmdline(c("--scenario", "scenario.txt"))
  if (file.exists("irace.Rdata")) {
    load("irace.Rdata")
    options(scipen = 99)
    write.csv(iraceResults$allConfigurations, "tried.csv")
    options(scipen = 0)
  }
}"""


def generate(folder, k):
    (folder / "Instances" / "sub").mkdir(parents=True)
    for name in ("a.cnf", "b.cnf", "sub/c.cnf"):
        (folder / "Instances" / name).touch()
    lines, where = LISTS[k]
    parameters = ['x "--x " i (1, 5)', *Random(k).sample(PARAMETERS, 4)]
    if "aclib" in KINDS[k]:
        parameters = ['x "x" i (1, 5)', 'rnd_freq "rnd-freq" r (0.00001, 0.001)']
    (folder / "parameters.txt").write_text("\n".join(parameters) + "\n")
    if lines:
        (folder / "list.txt").write_text(lines)
        where += '\ntrainInstancesFile = "list.txt"'
    budget = "maxExperiments = 40\nnbIterations = 1\nmu = 2\nfirstTest = 3\nminNbSurvival = 1"
    (folder / "scenario.txt").write_text(f"{where}\n{KINDS[k]}\n{budget}\nseed = {k + 1}\n")
    (folder / "target-runner").write_text(RUNNER)
    (folder / "target-runner").chmod(0o755)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    root = tmp_path_factory.mktemp("irace")
    for k in range(len(KINDS)):
        generate(root / str(k), k)
    shutil.copytree(ROOT / "examples" / "irace-quality", root / "example")
    (root / "tune.R").write_text(TUNE)
    words = ["Rscript", root / "tune.R", *sorted(path for path in root.iterdir() if path.is_dir())]
    ended = subprocess.run(words, capture_output=True, text=True, check=False)
    if "no package called" in ended.stderr:
        pytest.skip("r-cran-irace is not installed")
    assert ended.returncode == 0, ended.stderr
    return root, ended.stdout


def tried(folder, space):
    """irace's configurations, by their ids."""
    kinds = {"x": int, "big": int, "tiny": float, "whole": float, "rnd_freq": float}
    with open(folder / "tried.csv") as file:
        return {
            int(row[".ID."]): {
                n: kinds.get(n, str)(row[n]) for n in space.parameters if row[n] != "NA"
            }
            for row in csv.DictReader(file)
        }


def words(scenario, number, values, instance, seed, cap):
    request, configuration = Request(number - 1, 99, cap), Configuration("c", values)
    trial = Trial(request, configuration, instance.name, int(seed), instance.info)
    return scenario.target.words(trial, instance.name)


@pytest.mark.parametrize("k", range(4))
def test_a_runner_gets_the_same_arguments(k, tuned):
    folder = tuned[0] / str(k)
    settings, scenario = from_file(folder / "scenario.txt")
    configurations = tried(folder, scenario.space)
    calls = [line.split("|") for line in (folder / "calls").read_text().splitlines()]
    assert len(calls) >= 10
    for theirs in calls:
        number, place, seed, _, *rest = theirs[theirs[0] == "first" :]
        cap = UNLIMITED if settings.scenario.has_costs else float(rest[0])
        instance = scenario.instances[int(place) - 1]
        ours = words(scenario, int(number), configurations[int(number)], instance, seed, cap)
        assert ours[ours.index(str(folder / "target-runner")) + 1 :] == theirs


def test_an_aclib_wrapper_gets_the_same_arguments(tuned):
    folder = tuned[0] / "4"
    scenario = from_file(folder / "scenario.txt")[1]
    assert scenario.space.parameters["rnd_freq"].digits == 15
    configurations = tried(folder, scenario.space).values()

    def exact(call):  # here alone, irace may write a real with an exponent
        return [*call[:-1], float(call[-1])]

    for line in (folder / "calls").read_text().splitlines():
        theirs = line.split("|")
        ours = [
            exact(words(scenario, 1, values, instance, theirs[5], UNLIMITED)[1:])
            for values in configurations
            for instance in scenario.instances
        ]
        assert exact(theirs) in ours


def test_the_quality_example_runs_under_both(tuned):
    root, printed = tuned
    assert "--move reverse" in printed.rpartition("Best configurations as commandlines")[2]
    settings, scenario = from_file(root / "example" / "scenario.txt")
    assert (settings.scenario.default, len(scenario.test_instances)) == ("given0", 2)
    name = scenario.instances[-1].name
    assert results(scenario.target, [name], move="swap", accept="better")[0].cost > 1000
