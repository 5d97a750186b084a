import csv
import json
import re
import warnings
from random import Random
from statistics import median

import ConfigSpace as cs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coup import InputError
from coup.spaces.values import as_text
from experiments.readers.configspace import from_serialised
from experiments.readers.spaces import parse_space
from experiments.readers.text import read_text
from tests.support import independent
from tests.support.paths import ROOT, needs

OLD = "a {x, on} [on]\nn [1, 100] [10] il\nr [1e-15,1][1e-9]l # note\nConditionals:\nn|a in {x}\n{a=x, n=1}\n"
NEW = (
    "a categorical {x, y} [x]\no ordinal {high, mid, low} [mid]\nn integer [1, 9] [2] log\n"
    "r real [0, 1] [0.5]\nr | a == x && o > high || n in {3, 4}\n{ n^2 + r > 50 }\n"
)
IRACE = (
    'a "--" c (x, "y z", "")\nn "-n " i,log (1, 9) | a %in% c("x")\n'
    'm "-m=" r ("n / 2", "max(n, 5)")\n[forbidden]\nn == 3 & a != \'gone\'\n[global]\ndigits = 2\n'
)
OWN = "a: {choices: [on, 010, 1.10], default: on}\nn: {type: integer, range: [1, 9], default: 2, when: a == on}\n"
SERIALISED = json.dumps(
    {
        "hyperparameters": [
            {"type": "categorical", "name": "a", "choices": ["x", "y"], "default": "x"},
            {"type": "uniform_float", "name": "r", "lower": 1e-15, "upper": 1, "log": True},
        ],
        "conditions": [{"type": "EQ", "child": "r", "parent": "a", "value": "x"}],
        "forbiddens": [{"type": "EQUALS", "name": "a", "value": "y"}],
    },
    indent=1,
)


def samples(space, count=300):
    random = Random(0)
    return [space.sample(random) for _ in range(count)]


def real_spaces(data, formats):
    with open(data / "spaces" / "manifest.tsv") as file:
        entries = [
            e for e in csv.DictReader(file, delimiter="\t") if e["format"].startswith(formats)
        ]
    assert entries
    for entry in entries:
        path = data / "spaces" / entry["file"]
        yield entry, path, parse_space(read_text(path), path)


def test_real_spaces_have_the_counts_of_their_manifest(data):
    for entry, _, space in real_spaces(data, ("pcs", "irace", "cs")):
        lines = [
            1 if entry["format"] == "irace" else len(c.arguments) for c in space.conditions.values()
        ]
        counts = {
            "parameters": len(space.parameters),
            "conditions": sum(lines),
            "conditional_parameters": len(space.conditions),
            "forbidden": len(space.forbidden),
            "log_parameters": sum(getattr(p, "log", False) for p in space.parameters.values()),
        }
        assert counts == {key: int(entry[key]) for key in counts}, entry["file"]


def test_samples_of_real_pcs_files_pass_an_independent_check(data):
    for _, path, space in real_spaces(data, "pcs"):
        independent.check_pcs(path.read_text(), samples(space, 1000))


@needs("Rscript")
def test_r_itself_accepts_samples_of_real_irace_files(data):
    for _, path, space in real_spaces(data, "irace"):
        independent.check_irace(path.read_text(), samples(space, 200))


def test_configspace_itself_accepts_samples_of_its_real_files(data):
    for _, path, space in real_spaces(data, "cs"):
        with warnings.catch_warnings(action="ignore"):
            theirs = independent.read_configspace(path)
        for values in samples(space):
            cs.Configuration(theirs, values).check_valid_configuration()


def test_a_configspace_object_keeps_its_meaning():
    theirs = cs.ConfigurationSpace(seed=0)
    theirs.add(
        cs.Categorical("a", ["x", "y", "z"], weights=[8, 1, 1]),
        cs.Categorical("b", [True, False]),
        cs.OrdinalHyperparameter("o", [30, 20, 10]),
        cs.Integer("n", (1, 9)),
        cs.Integer("m", (1, 9), default=9),
        cs.Float("normal", (1, 100), distribution=cs.Normal(10, 0.5), log=True),
        cs.Float("beta", (0, 1), distribution=cs.Beta(2, 8)),
        cs.Float("last", (0, 1)),
        cs.Constant("fixed", "on"),
    )
    theirs.add(
        cs.EqualsCondition(theirs["b"], theirs["a"], "x"),
        cs.NotEqualsCondition(theirs["fixed"], theirs["b"], True),
        cs.GreaterThanCondition(theirs["last"], theirs["o"], 20),
        cs.ForbiddenGreaterThanRelation(theirs["n"], theirs["m"]),
    )
    drawn = samples(from_serialised(theirs.to_serialized_dict(), "object"), 1000)
    for values in drawn:
        cs.Configuration(theirs, values).check_valid_configuration()
    expected = theirs.sample_configuration(1000)
    for name in ("normal", "beta"):
        ours, wanted = (sorted(v[name] for v in side) for side in (drawn, expected))
        assert [ours[250], ours[750]] == pytest.approx([wanted[250], wanted[750]], rel=0.15)
    assert 750 < sum(values["a"] == "x" for values in drawn) < 850


def test_old_pcs():
    space = parse_space(OLD, "f")
    assert space.default == {"a": "on", "r": 1e-9}
    assert all(v.get("n") != 1 and ("n" in v) == (v["a"] == "x") for v in samples(space))
    assert median(v["r"] for v in samples(space)) < 1e-5


def test_new_pcs_compares_ordinals_by_place_and_reads_arithmetic():
    for v in samples(parse_space(NEW, "f")):
        assert ("r" in v) == ((v["a"] == "x" and v["o"] != "high") or v["n"] in (3, 4))
        assert "r" not in v or v["n"] ** 2 + v["r"] <= 50


def test_irace_has_dependent_bounds_digits_and_no_default():
    space = parse_space(IRACE, "f")
    assert (space.default, space.parameters["a"].choices) == (None, ("x", "y z", ""))
    for v in samples(space):
        assert ("n" in v) == ("m" in v) == (v["a"] == "x")
        assert "n" not in v or (
            v["n"] != 3 and v["n"] / 2 <= v["m"] == round(v["m"], 2) <= max(v["n"], 5)
        )


def test_our_yaml_keeps_values_as_typed():
    assert list(map(as_text, parse_space(OWN, "f").parameters["a"].choices)) == [
        "on",
        "010",
        "1.10",
    ]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("a {x} [x]\nb [0, 1] [0.5] loq\n", 2),
        ("a {x} [x]\nb [0, 1]\n", 2),
        ("a {x} [y]\n", 1),
        ("a {x} [x]\n\na {x} [x]\n", 3),
        ("a {x} [x]\nb {x} [x]\nb | a in {x} && c == 1\n", 3),
        ("a {x} [x]\nb {x} [x]\nb | a in {x} junk\n", 3),
        ("a {x} [x]\nb {x} [x]\nb | a in {y}\n", 3),
        ("a {x} [x]\nnobody | a in {x}\n", 2),
        ("a {x} [x]\n{a=x, b=1}\n", 2),
        ('a "-a" c (x)\nb "-b" q (1, 2)\n', 2),
        ('a "-a" c (x)\nb "-b" i (1, 2) | system("ls")\n', 2),
        ('a "-a" c (x)\n[global]\nspeed = 3\n', 3),
        ("a: [x]\nb: {type: real, range: [0, 1], lgo: true}\n", 2),
        ("a: [x]\na: [y]\n", 2),
        (SERIALISED.replace('EQ"', 'XOR"'), 21),
    ],
)
def test_what_is_not_understood_is_an_error_with_its_line(text, line):
    with pytest.raises(InputError, match=rf"^f, line {line} \("):
        parse_space(text, "f")


@pytest.mark.parametrize(
    "text",
    [
        "[" * 100_000,
        "a: " + "{a: " * 5000 + "}" * 5000,
        "a: &0 [x, x]\n" + "".join(f"a{k}: &{k + 1} [*{k}, *{k}]\n" for k in range(35)),
        'a "-a" i (1, 2) | ' + "(" * 5000 + "-" * 5000 + "1" + ")" * 5000,
        "a {x} [x]\nb " + " " * 200_000 + "{",
    ],
    ids=range(5),
)
def test_input_beyond_the_limits_is_refused(text):
    with pytest.raises(InputError, match=r"nested|at most"):
        parse_space(text, "f")


def space_or_located_error(text):
    try:
        space = parse_space(text, "source")
    except InputError as error:
        assert str(error).startswith("source")  # noqa: PT017
        return
    try:
        space.check_can_be_sampled()
    except InputError as error:
        assert "nearly all forbidden" in str(error)  # noqa: PT017
        return
    for values in samples(space, 3):
        assert space.complete(values) == values


TOKENS = [
    *"{}[]()|&,:=<>!\"'#-^ \n",
    "in",
    "log",
    "0",
    "-1",
    "1e999",
    "nan",
    "null",
    "a",
    "n",
    "é",
    "[]",
    "{}",
]


@settings(max_examples=1500)
@given(st.sampled_from([OLD, NEW, IRACE, OWN, SERIALISED]), st.randoms(use_true_random=False))
def test_a_damaged_file_gives_a_space_or_a_located_error(text, random):
    tokens = re.findall(r"\w+|\W", text)
    for _ in range(random.randint(1, 3)):
        k = random.randrange(len(tokens))
        tokens[k : k + random.randint(0, 2)] = random.choices(
            TOKENS + tokens, k=random.randint(0, 2)
        )
    space_or_located_error("".join(tokens))


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from(TOKENS)).map("".join))
def test_any_text_gives_a_space_or_a_located_error(text):
    space_or_located_error(text)


def test_the_built_in_cadical_space_has_forty_parameters():
    assert (ROOT / "conf/scenario/cadical.yaml").read_text().count("default:") >= 40
