"""Checks of sampled configurations that share no code with the product."""

import json
import re
import subprocess

import ConfigSpace
import yaml


def _plain(value):
    try:
        return float(value)
    except ValueError:
        return value


def _test(text, values):
    name, operator, operand = re.fullmatch(
        r"(\S+?)\s*( in |==|!=|=|>|<)(.*)", text.strip()
    ).groups()
    if name not in values:
        return False
    value, options = (
        _plain(values[name]),
        [_plain(o.strip()) for o in operand.strip(" {}").split(",")],
    )
    if operator in "<>":
        return value < options[0] if operator == "<" else value > options[0]
    return (value in options) != (operator == "!=")


def _holds(text, values):
    return any(all(_test(t, values) for t in part.split("&&")) for part in text.split("||"))


def check_pcs(text, samples):
    lines = [line for raw in text.splitlines() if (line := raw.split("#")[0].strip())]
    conditions = [[part.strip() for part in line.split("|", 1)] for line in lines if "|" in line]
    declared = [re.match(r"([^\s\[{|]+)[^\[{|]*([\[{])(.*?)[\]}]", line) for line in lines]
    for values in samples:
        for name, bracket, domain in (match.groups() for match in declared if match):
            assert (name in values) == all(
                _holds(c, values) for child, c in conditions if child == name
            )
            parts = [part.strip() for part in domain.split(",")]
            if name in values and bracket == "{":
                assert values[name] in parts
            elif name in values:
                assert float(parts[0]) <= values[name] <= float(parts[1])
        for clause in (line[1:-1] for line in lines if line.startswith("{")):
            assert not _holds(clause.replace(",", "&&"), values)


def check_irace(text, samples):
    """R evaluates the file's own conditions, bounds and clauses. Choices that are numbers are so."""
    lines = [line for raw in text.splitlines() if (line := raw.split("#")[0].strip())]
    names, tests, section = [], [], None
    for line in lines:
        if line.startswith("["):
            section = line
        elif section == "[forbidden]":
            tests.append(f"!isTRUE({line})")
        elif section is None:
            name, kind, domain, condition = re.fullmatch(
                r'(\S+)\s+".*?"\s+(\w)\S*\s*\(([^|]*)\)\s*(?:\|(.*))?', line
            ).groups()
            names.append(name)
            tests.append(f"isTRUE({condition or 'TRUE'}) == !is.na({name})")
            if kind in "ir":
                low, high = (
                    f"{'trunc' * (kind == 'i')}({b})" for b in domain.replace('"', "").split(",")
                )
                tests.append(f"is.na({name}) || ({low} <= {name} && {name} <= {high})")
    rows = [
        ",".join(f"{n}={json.dumps(_plain(values[n])) if n in values else 'NA'}" for n in names)
        for values in samples
    ]
    script = "f <- function(v) with(v, stopifnot(\n" + ",\n".join(tests) + "))\n"
    script += "".join(f"f(list({row}))\n" for row in rows) + "cat('checked')\n"
    assert subprocess.check_output(["Rscript", "-"], input=script, text=True) == "checked"


def read_configspace(path):
    if path.suffix == ".json":
        return ConfigSpace.ConfigurationSpace.from_json(path)
    inner = yaml.safe_load(path.read_text())["task"]["input_space"]["configuration_space"]["d"]
    return ConfigSpace.ConfigurationSpace.from_serialized_dict(inner)
