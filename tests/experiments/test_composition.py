"""The order: built-in defaults, a stored run or scenario file, the user's configs, overrides."""

from pathlib import Path

import pytest
import yaml
from omegaconf import OmegaConf

from experiments.terminal.overrides import parse_overrides, quoted
from tests.support.commands import call, refusal, result, tune

JOB = """
path: times.csv
utility: {name: pareto, scale: 10, shape: 2}
procedure: oup
executor: simulated
tracking: none
delta: 0.2
stop: {runs: 10}
"""
INLINE = """
command: solve ${HOME} {params}
space: {x: {choices: [on, off], default: on}, y: {type: real, range: [0, 1], default: 0}}
"""
FILE = "scenario_file=job.yaml"


@pytest.fixture(autouse=True)
def _files(table, here, monkeypatch):
    Path("job.yaml").write_text(JOB)
    Path("inline.yaml").write_text(INLINE)
    Path("mine/experiment").mkdir(parents=True)
    monkeypatch.setenv("HOME", str(here / "home"))


def preset(text):
    Path("mine/experiment/strict.yaml").write_text(f"# @package _global_\n{text}")
    return "-cd", "mine", "+experiment=strict"


def shown(*arguments, **options):
    ended = call(*arguments, "--cfg", "job", **options)
    assert ended.code == 0, ended.err
    return yaml.safe_load(ended.out)


@pytest.mark.parametrize("delta", [0.01, 0.05])  # the second is the built-in default
def test_a_preset_beats_the_file_and_an_override_beats_both(delta):
    mine = preset(f"delta: {delta}")
    assert tune(*mine, FILE)["delta"] == delta
    assert shown(*mine, FILE, "delta=0.3")["delta"] == 0.3
    assert shown(FILE)["delta"] == 0.2


def test_a_preset_may_choose_a_group_s_default_option():
    mine = preset("defaults: [{override /procedure: paired}, {override /utility: log_laplace}]")
    found = shown(*mine, FILE)
    assert (found["procedure"]["name"], found["executor"]["name"]) == ("paired", "simulated")
    assert [found["utility"][key] for key in ("name", "scale", "shape")] == [
        "log_laplace",
        10,
        None,
    ]


def test_a_preset_beats_a_stored_run_but_does_not_move_it():
    tune(FILE)
    mine = preset("stop: {runs: 20}\noutput_dir: other\nhydra: {run: {dir: third}}")
    assert tune(*mine, "resume=out")["runs"] == 20
    assert "stays in out" in refusal("resume=out", "output_dir=other")


def test_a_user_s_config_may_name_the_scenario_file():
    text = "scenario_file: job.yaml\nseed: 7"
    Path("mine/main.yaml").write_text(f"defaults: [config, _self_]\n{text}")
    for arguments in (preset(text), ("-cd", "mine", "-cn", "main")):
        found = shown(*arguments)
        assert (found["seed"], found["delta"], found["scenario"]["function"]) == (7, 0.2, None)


def test_configs_are_found_on_hydra_s_search_path(here):
    preset("delta: 0.01")
    assert shown(f"hydra.searchpath=[{here}/mine]", "+experiment=strict", FILE)["delta"] == 0.01


@pytest.mark.parametrize("source", [FILE, "resume=out"])
def test_nothing_of_highs_leaks(source):
    tune(FILE)
    mine = preset("scenario: {space: {z: {choices: [1, 2]}}}\ninitial_cap: ${utility.scale}")
    found = shown(*mine, source)
    assert (list(found["scenario"]["space"]), found["initial_cap"]) == (["z"], 10)
    assert "highs" not in str(found["scenario"]).replace(str(Path.cwd()), "")
    for found in (shown(source), shown(source, "scenario=highs")):
        assert (found["utility"]["scale"], found["stop"]["wall_seconds"]) == (10, None)


def test_an_override_may_change_a_part_of_the_file_s_space():
    found = shown("scenario_file=inline.yaml", "++scenario.space.y.default=0.5")["scenario"]
    assert list(found["space"]) == ["x", "y"]
    assert (found["space"]["x"]["default"], found["space"]["y"]["default"]) == ("on", 0.5)
    assert "as a whole" in refusal(FILE, "++scenario.path.x=1")


def test_a_boolean_in_a_preset_does_not_reach_the_file_s_solver():
    mine = preset("scenario: {space: {z: {choices: [on, off]}}}")
    assert "Boolean" in refusal(*mine, "scenario_file=inline.yaml")


def test_a_typed_utility_file_beats_a_preset():
    Path("u.yaml").write_text("utility: {name: step, scale: 3}")
    mine = preset("utility: {scale: 5}")
    assert shown(*mine, FILE, "utility_file=u.yaml")["utility"]["scale"] == 3
    assert shown(*mine, FILE, "utility_file=u.yaml", "utility.scale=4")["utility"]["scale"] == 4


def test_a_command_chooses_its_procedure_and_leaves_the_file_its_scenario():
    Path("f.yaml").write_text("function: a:b\nprocedure: oup")
    found = shown("scenario_file=f.yaml", module="experiments.multistart")
    assert (found["procedure"]["name"], found["scenario"]["name"]) == ("multistart", "function")


def test_cfg_job_prints_what_runs_and_makes_nothing(here):
    arguments = (*preset("delta: 0.01"), FILE, "seed=3")
    before = set(here.iterdir())
    printed = shown(*arguments, "report=false", "hydra.run.dir=out")
    assert set(here.iterdir()) == before
    tune(*arguments)
    stored = yaml.safe_load(Path("out/config.yaml").read_text())
    assert printed["output_dir"] == "out"
    for tree in (printed, stored):  # these are filled in when the folder is chosen
        del tree["output_dir"], tree["tracking"]["store"]
    assert {"format_version": stored["format_version"], **printed} == stored
    assert shown(FILE, "--package", "utility")["shape"] == 2
    assert "${HOME}" in shown("scenario_file=inline.yaml", "--resolve")["scenario"]["command"]


def test_hydra_run_dir_is_obeyed(here):
    assert call(FILE, "report=false", "hydra.run.dir='~/a'").code == 0
    assert (
        call(
            *preset("hydra: {run: {dir: 'b/${scenario.name}_${seed}'}}"), FILE, "report=false"
        ).code
        == 0
    )
    assert result("home/a")["runs"] == result("b/table_0")["runs"] == 10
    assert not {"~", "outputs"} & {path.name for path in here.iterdir()}


@pytest.mark.parametrize(
    "more", [["output_dir=b"], ["--multirun", "hydra.sweep.dir=b"], ["delta=2"]], ids=str
)
def test_hydra_run_dir_is_not_made_when_input_is_refused(more):
    assert more[0].strip("-") in refusal(*more, FILE, "hydra.run.dir=a")
    assert not Path("a").exists()


@pytest.mark.parametrize("how", ["output_dir='~/m'", "hydra.sweep.dir='~/m'", "+experiment=strict"])
def test_a_multirun_expands_the_home_directory(how):
    preset("hydra: {sweep: {dir: ~/m}}")
    assert call("-m", "-cd", "mine", FILE, how, "report=false", "stop.runs=5,6").code == 0
    assert [result(f"home/m/{job}")["runs"] for job in (0, 1)] == [5, 6]
    assert not Path("~").exists()


def test_a_multirun_goes_to_the_file_s_output_dir():
    Path("job.yaml").write_text(JOB + "output_dir: ~/m\n")
    assert call("-m", FILE, "report=false", "stop.runs=5,6").code == 0
    assert [result(f"home/m/{job}")["runs"] for job in (0, 1)] == [5, 6]
    assert not Path("outputs").exists()


def test_a_multirun_sweeps_over_presets_into_named_folders():
    preset("delta: 0.01")
    Path("mine/experiment/lax.yaml").write_text("# @package _global_\ndelta: 0.3")
    keys = "+experiment=strict,lax", "output_dir=m", "hydra.sweep.subdir=${delta}", "report=false"
    assert call("-m", "-cd", "mine", FILE, *keys).code == 0
    assert [result(f"m/{delta}")["delta"] for delta in (0.01, 0.3)] == [0.01, 0.3]


@pytest.mark.parametrize("name", ["run", "check", "minimize", "multistart"])
def test_help_is_short_and_prints_no_space(name):
    printed = call("--help", module=f"experiments.{name}").out
    assert len(printed.splitlines()) <= 50
    assert "mip_" not in printed
    assert "procedure: coup, maxisum" in printed


@pytest.mark.parametrize("text", ["a b\\", 'a\\"b', "a\\${b}", "${a} 'b'", "é\\n"])
def test_quoted_text_comes_back_as_it_was(text):
    value = parse_overrides([f"key={quoted(text)}"])["key"]
    assert OmegaConf.create({"key": value}).key == text
