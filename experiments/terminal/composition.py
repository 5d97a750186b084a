"""From a Hydra command line to validated settings.

A stored run or a scenario file replaces the built-in defaults; what is typed overrides either.
"""

import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from coup.errors import InputError
from experiments.readers.scenario_files import read_scenario_file
from experiments.settings import schema
from experiments.settings.schema import OBJECT, SECTIONS, Settings, Tree, flatten, validate
from experiments.store.history import latest_settings, warm_start_is_journalled
from experiments.terminal.overrides import QUOTING, parse_override
from experiments.wiring.folder import STORE, outputs
from experiments.wiring.utility import overridden, with_utility_file

# By its path: by its name, a user's own conf.py would be found first.
_CONF = str(Path(__file__).resolve().parents[2] / "conf")


class _PastHydra(BaseException):
    """Carries a job's error past Hydra, which would add a message of its own and go on."""


def run_with_hydra(task: Callable[[Settings], None], config_name: str = "config") -> None:
    """Call `task` once, or once for each job of a `--multirun`."""
    ConfigStore.instance().store(name="schema", node=Settings().model_dump())
    OmegaConf.register_new_resolver(
        "sweep_folder", lambda given, now: str(given or outputs() / f"{now}_multirun"), replace=True
    )
    _check_overrides([word for word in sys.argv[1:] if "=" in word and not word.startswith("-")])

    @hydra.main(version_base="1.3", config_path=_CONF, config_name=config_name)
    def job(config: DictConfig) -> None:
        try:
            task(_settings(config, config_name))
        except Exception as error:
            raise _PastHydra(error) from None

    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra would print the error and exit by itself
    try:
        try:
            job()
        except _PastHydra as carrier:
            raise carrier.args[0] from carrier.args[0].__cause__
    except (HydraException, OmegaConfBaseException, YAMLError, UnicodeError) as error:
        raise InputError(_explain(error)) from None


def _check_overrides(words: Sequence[str]) -> None:
    known = dict(schema.keys(Settings()))
    for word in words:
        key, _, value = word.partition("=")
        parse_override(word)
        plain = not key.startswith(("+", "~", "hydra"))
        if plain and key not in SECTIONS and ".".join(key.split(".")[:2]) not in known:
            raise InputError(schema.unknown_key(key, value))


def _explain(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, option = str(error.missing_cfg_file).partition("/")
        return f"{group}={option} is not one of {', '.join(error.options)}."
    message = " ".join(str(error).split())
    if ambiguous := re.search(r"Ambiguous value for argument '(.*?)' 1\.", message):
        return f"{ambiguous[1]} holds a comma. To try each value, add --multirun. {QUOTING}"
    quoting = isinstance(error, OverrideParseException | OmegaConfBaseException)
    cause = f" ({' '.join(str(error.__cause__).split())})" if error.__cause__ else ""
    return f"{message}{cause} {QUOTING if quoting else ''}".strip()


def _settings(config: DictConfig, config_name: str) -> Settings:
    tree: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    flat, run = flatten(tree), HydraConfig.get()
    typed = _typed(flat, run.overrides.task)
    if config_name != "config":  # the command's name chooses the procedure
        typed["procedure.name"] = flat["procedure.name"] = config_name
        flat["scenario.name"] = "function" if flat["scenario.function"] else flat["scenario.name"]
    if flat.get("resume") is not None or flat.get("scenario_file") is not None:
        flat = _over_a_base(dict(typed))
    elif flat["scenario.command"] is not None:
        _refuse_booleans([flat["scenario.space"], flat["scenario.configurations"]])
    if run.mode == RunMode.MULTIRUN and flat.get("resume") is None:
        shared = f"../{STORE}" if flat.get("output_dir") else f"../../{STORE}"
        flat["tracking.store"] = flat.get("tracking.store") or shared
        flat["output_dir"] = os.path.join(run.sweep.dir, str(run.job.num))
    return validate(with_utility_file(flat, typed))


def _typed(flat: Tree, overrides: Sequence[str]) -> Tree:
    """The keys that were set on the command line, by name or by choosing a group."""
    defaults = dict(schema.keys(Settings()))
    typed: Tree = {}
    for override in overrides:
        key = ".".join(override.partition("=")[0].lstrip("+~").split(".")[:2])
        if key in SECTIONS:
            typed |= {
                name: value
                for name, value in flat.items()
                if name.startswith(f"{key}.")
                and name != "utility.scale"  # that one is the built-in scenario's
                and (value != defaults.get(name) or name == f"{key}.name")
            }
        elif key in flat:
            typed[key] = flat[key]
    return typed


def _over_a_base(typed: Tree) -> Tree:
    base: Tree = {}
    if (folder := typed.get("resume")) is not None:
        folder = typed["resume"] = os.path.expanduser(str(folder))
        if typed.get("output_dir") and os.path.abspath(typed["output_dir"]) != os.path.abspath(
            folder
        ):
            raise InputError(f"output_dir={typed['output_dir']}: a resumed run stays in {folder}.")
        base = latest_settings(Path(folder))
        if base.get("procedure.warm_start") is not None and warm_start_is_journalled(Path(folder)):
            base["procedure.warm_start"] = None
        if passed := [k for k, v in base.items() if OBJECT in str(v) and k not in typed]:
            raise InputError(
                f"resume={folder}: {passed[0]} was a Python object. Continue the run from Python, "
                "with experiments.configure(..., resume=True)."
            )
    if (file := typed.get("scenario_file")) is not None:
        base |= read_scenario_file(Path(os.path.expanduser(str(file))), typed)
    for listed, folder_key in (
        ("instances", "instance_dir"),
        ("test_instances", "test_instance_dir"),
    ):
        if f"scenario.{listed}" in typed and typed.get("resume") is None:
            base.pop(f"scenario.{folder_key}", None)
    return overridden(base, _from_here(typed, base))


def _from_here(typed: Tree, base: Tree) -> Tree:
    """A path that is typed is relative to where it was typed, not to the scenario."""
    if os.path.abspath(base.get("scenario.directory") or ".") == os.getcwd():
        return typed
    return {
        key: os.path.abspath(value) if key in schema.PATH_KEYS and isinstance(value, str) else value
        for key, value in typed.items()
    }


def _refuse_booleans(tree: Any, key: object = None) -> None:
    if isinstance(tree, dict):
        for name, value in tree.items():
            _refuse_booleans(value, name)
    elif isinstance(tree, list):
        for value in tree:
            _refuse_booleans(value, key)
    elif isinstance(tree, bool) and key != "log":
        raise InputError(
            f"A value under {key!r} was read as a Boolean, as Hydra reads on, off, yes, no, true and "
            "false. Put it in quotes so that the solver gets it as written, or use scenario_file=."
        )
