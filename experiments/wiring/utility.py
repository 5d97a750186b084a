"""Utilities to and from their settings."""

import os
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from coup import utilities
from coup.errors import InputError
from coup.spaces.space import located
from coup.utilities import Custom, Piecewise, Utility
from executors.targets.references import resolve
from experiments.readers.text import read_text
from experiments.readers.trees import parse_tree
from experiments.settings.schema import Tree, UtilitySettings, keys, validate

FORMAT_VERSION = 1  # of a utility file

FAMILIES: dict[str, type[Utility]] = {
    "log_laplace": utilities.LogLaplace,
    "uniform": utilities.Uniform,
    "step": utilities.Step,
    "exponential": utilities.Exponential,
    "pareto": utilities.Pareto,
    "par": utilities.Par,
    "piecewise": Piecewise,
    "function": Custom,
}


def build_utility(settings: UtilitySettings, base: Path = Path()) -> Utility:
    name = settings.name
    if name not in FAMILIES:
        raise InputError(f"utility={name} is not one of {', '.join(FAMILIES)}.")
    family = FAMILIES[name]
    given: dict[str, Any] = {k: v for k, v in settings if v is not None and k != "name"}
    accepted = {"scale", "points"} if family is Piecewise else {f.name for f in fields(family)}
    if others := sorted(given.keys() - accepted):
        raise InputError(
            f"utility.{others[0]}={given[others[0]]} does not apply to utility={name}."
        )
    if family is not Piecewise and "scale" not in given:
        raise InputError(
            "utility.scale is not set. Give the time in seconds on which you care about answers: "
            "by default, utility.scale=10 makes an answer after 10 s half as good as an instant one."
        )
    if missing := sorted((accepted & {"points", "function"}) - given.keys()):
        raise InputError(f"utility={name} needs utility.{missing[0]}.")
    if family is Custom:
        given["function"] = resolve(given["function"], "utility.function", str(base))
    return family(**given)


def utility_settings(utility: Utility) -> dict[str, Any]:
    for name, family in FAMILIES.items():
        if type(utility) is family:
            return {"name": name, **vars(utility)}
    raise InputError(f"utility={utility!r} is not a utility such as coup.LogLaplace(10).")


def overridden(base: Tree, typed: Tree) -> Tree:
    """Another family of utility keeps only the scale of the one that it replaces."""
    if typed.get("utility.name", base.get("utility.name")) != base.get("utility.name"):
        base = {k: v for k, v in base.items() if not k.startswith("utility.") or "scale" in k}
    return base | typed


def with_utility_file(flat: Tree, typed: Tree) -> Tree:
    """Replace the utility by that of `utility_file`, except in the keys that were `typed`."""
    if (name := flat.get("utility_file")) is None:
        return flat
    path = Path(os.path.expanduser(str(name)))
    tree = parse_tree(read_text(path), path)
    tree = {key.lower(): value for key, value in tree.items()} if isinstance(tree, Mapping) else {}
    with located(str(path)):
        if str(tree.pop("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
            raise InputError("its format is not this release's. Upgrade coup-configurator.")
        if tree and tree.keys() <= UtilitySettings.model_fields.keys():
            tree = {"utility": tree}
        if list(tree) != ["utility"] or not isinstance(tree["utility"], Mapping):
            raise InputError("it should hold a `utility` section, and nothing else.")
        stated = {f"utility.{key.lower()}": value for key, value in tree["utility"].items()}
        stated = {key: value for key, value in keys(validate(stated)) if key.startswith("utility.")}
    others = {key: value for key, value in flat.items() if not key.startswith("utility")}
    return others | stated | {key: value for key, value in typed.items() if key in stated}


def curve(utility: Utility) -> list[tuple[float, float]]:
    """The utility on a fine grid, for readers of a run who do not have its function."""
    times = [0.0] + [utility.scale * 2 ** (k / 8) for k in range(-12 * 8, 16 * 8 + 1)]
    return [(time, utility(time)) for time in times]
