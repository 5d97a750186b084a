"""Spaces and scenarios as people type them mean what they seem to mean."""

from pathlib import Path

import numpy as np
import pytest

from coup import InputError, LogLaplace
from experiments import configure
from experiments.readers.scenario_files import read_scenario_file
from experiments.readers.spaces import parse_space
from experiments.store.journal import read_header
from experiments.wiring.utility import with_utility_file
from tests.support.scenarios import from_file

CHOICES = "{x: {choices: [True, False, None, 1e-3, on, '1e-2']}}"


def saved(name, text):
    Path(name).write_text(text)
    return Path(name)


@pytest.mark.parametrize("space", [CHOICES, "space.yaml"])
@pytest.mark.parametrize(
    ("target", "choices"),
    [
        ("function: math:hypot", (True, False, "`None`", 0.001, "on", "1e-2")),
        ("command: echo {params}", ("True", "False", "None", "1e-3", "on", "1e-2")),
    ],
)
def test_a_function_gets_python_s_values_and_a_command_the_words(target, choices, space, here):
    saved("space.yaml", CHOICES)
    scenario = from_file(saved("s.yaml", f"{target}\ninstances: [a]\nspace: {space}"))[1]
    assert scenario.space.parameters["x"].choices == choices


def test_a_function_gets_numbers_from_a_sheet(here):
    saved("c.csv", "x,y,z\nFALSE,10,luby\n")
    text = "function: math:hypot\ninstances: [a]\nconfigurations: c.csv"
    (only,) = from_file(saved("s.yaml", text))[1].configurations
    assert only.as_given() == {"x": False, "y": 10, "z": "luby"}


def test_forbidden_clauses_may_stand_beside_the_parameters():
    space = parse_space("x: [a, b]\nforbidden:\n  - x == a\n", "s")
    assert space.listed(9) == [{"x": "b"}]
    assert list(parse_space("forbidden: [yes, no]\n", "s").parameters) == ["forbidden"]


def test_other_tuners_words_are_understood():
    text = "x: {type: int, low: 1, high: 2, description: depth}\ny: {type: bool}\nz: {values: [a]}"
    found = {tuple(values.values()) for values in parse_space(text, "s").listed(9)}
    assert found == {(x, y, "a") for x in (1, 2) for y in (True, False)}


@pytest.mark.parametrize("choices", ["[1..5]", "[1, 2, ..., 10]"])
def test_dots_are_not_taken_for_a_choice(choices):
    with pytest.raises(InputError, match="dots among the choices of x"):
        parse_space(f"x: {choices}", "s")


def test_two_choices_that_look_like_a_range_are_questioned(monkeypatch):
    said = []
    monkeypatch.setattr("logging.Logger.warning", lambda _, text, *parts: said.append(text % parts))
    parse_space("x: [0, 1]\ny: {choices: [1, 100]}\nz: [0.1, 0.9]", "s")
    (warning,) = said
    assert "z takes only these two values" in warning


@pytest.mark.parametrize(
    "text",
    [
        'algo = "python3 w.py"\nparamfile = "p.pcs"\ncutoff_time = 5\n',
        "algo: python3 w.py\nparamfile: p.pcs\ncutoff_time: 5\n",
        "[scenario]\n; mine\nalgo python3 w.py\nparamfile p.pcs\ncutoff_time 5\n",
    ],
)
def test_forms_of_one_smac_scenario(text, here):
    flat = read_scenario_file(saved("s.txt", text), {})
    assert (flat["scenario.command"], flat["utility.scale"]) == ("python3 w.py", 5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("command: x\ninstnces: y\nstop: {run: 5}\n", r"(?s)line 2.*instances.*line 3.*stop\.runs"),
        ("command: {solver} {params}\n", "value in single quotes"),
        ('success_pattern: "s \\w+"\n', "backslashes in single quotes"),
        ("stop:\n\truns: 5\n", "Indent with spaces"),
    ],
)
def test_one_message_has_the_whole_remedy(text, complaint, here):
    with pytest.raises(InputError, match=complaint):
        read_scenario_file(saved("s.yaml", text), {})


def test_a_count_may_have_an_exponent_and_a_utility_file_needs_no_section(here):
    saved("u.yaml", "name: par\nscale: 5\n")
    text = "command: x\nstop: {runs: 1e3}\nutility_file: u.yaml"
    flat = with_utility_file(read_scenario_file(saved("s.yaml", text), {}), {})
    assert (flat["stop.runs"], flat["utility.name"], flat["utility.scale"]) == (1000, "par", 5)


def test_options_take_numpy_s_values_and_tuples(here):
    options = {
        "scenario.space": {"x": np.arange(3), "y": [(1, 2), None]},
        "scenario.configurations": {"default": {"x": np.int64(1), "y": (1, 2)}},
        "scenario.forbidden": ({"x": np.int64(0), "y": (1, 2)},),
        "scenario.success_codes": np.array([0, 10]),
        "scenario.deterministic": np.bool_(False),
        "scenario.cores": np.int64(1),
        "report": False,
    }
    result = configure(
        "true {params}",
        utility=LogLaplace(1),
        instances=np.array(["a", "b"]),
        stop={"runs": np.int64(2)},
        executor="local",
        workers=1,
        tracking="none",
        options=options,
    )
    stored = read_header(result.folder)["settings"]
    assert "Python object" not in str(stored)
    assert stored["scenario.configurations"] == {"default": {"x": 1, "y": "`(1, 2)`"}}
    assert (stored["scenario.success_codes"], stored["stop.runs"]) == ([0, 10], 2)
