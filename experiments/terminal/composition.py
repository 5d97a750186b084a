"""From a Hydra command line to validated settings.

Each of these overrides those before it: the built-in defaults, the stored run, the scenario file,
the user's configs, and the command line. Hydra composes all but the stored run and the scenario
file. It has no public way to say who set a key, hence the imports from `hydra._internal`.
"""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from textwrap import fill
from typing import Any

import hydra
from hydra._internal import hydra as hydra_internals
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import get_args_parser
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import MISSING, DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from coup.errors import InputError
from coup.registry import PROCEDURES
from experiments.readers.edition import reading_for
from experiments.readers.scenario_files import output_dir_of, read_scenario_file
from experiments.settings import schema
from experiments.settings.schema import OBJECT, SECTIONS, Settings, Tree, flatten, nested, validate
from experiments.store.history import latest_settings, warm_start_is_journalled
from experiments.store.journal import read_header
from experiments.terminal.cli import command
from experiments.terminal.overrides import QUOTING, parse_override
from experiments.wiring.folder import STORE, outputs
from experiments.wiring.utility import overridden, with_utility_file

# By its path: by its name, a user's own conf.py would be found first.
_CONF = str(Path(__file__).resolve().parents[2] / "conf")
_DEFAULTS = dict(schema.keys(Settings()))


class _PastHydra(BaseException):
    """Carries a job's error past Hydra, which would add a message of its own and go on."""


def run_with_hydra(task: Callable[[Settings], None], name: str) -> None:
    """Call the `task` of the command `name` once, or once for each job of a `--multirun`."""
    parser = get_args_parser()
    parser.prog = command(name)
    arguments = parser.parse_args()
    for word in arguments.overrides if not arguments.shell_completion else ():
        _check_override(word)
    _register()
    _Loader.show = arguments.cfg in ("job", "all")
    _Loader.procedure = procedure = name if name in PROCEDURES else None

    @hydra.main(version_base="1.3", config_path=_CONF, config_name=procedure or "config")
    def job(config: DictConfig) -> None:
        try:
            task(_settings(config, procedure))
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


def _register() -> None:
    """Give Hydra what conf/ refers to and does not hold."""
    ConfigStore.instance().store("schema", Settings().model_dump())
    for name in PROCEDURES:
        ConfigStore.instance().store(name, {"name": name}, group="procedure")
    resolvers: dict[str, Callable[..., str]] = {
        "command": command,
        "keys": _listed_keys,
        "sweep_folder": lambda given, now: os.path.expanduser(
            str(given or outputs() / f"{now}_multirun")
        ),
    }
    for name, resolver in resolvers.items():
        OmegaConf.register_new_resolver(name, resolver, replace=True)
    vars(hydra_internals)["ConfigLoaderImpl"] = _Loader


def _listed_keys() -> str:
    tree = nested({key: None for key in _DEFAULTS if not key.endswith(".name")})
    lines = [f"{section}.KEY: {', '.join(tree.pop(section))}" for section in SECTIONS]
    return "\n".join(fill(line, 100, subsequent_indent="  ") for line in [", ".join(tree), *lines])


def _check_override(word: str) -> None:
    key, _, value = word.partition("=")
    parse_override(word)
    plain = not key.startswith(("+", "~", "hydra"))
    if plain and key not in SECTIONS and ".".join(key.split(".")[:2]) not in _DEFAULTS:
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


class _Loader(ConfigLoaderImpl):
    show = False  # for --cfg: put the settings that would run in the place of Hydra's own
    procedure: str | None = None  # that the command's name chooses

    def load_configuration(self, *arguments: Any, **options: Any) -> DictConfig:
        config = super().load_configuration(*arguments, **options)
        raw, run = _plain(config.hydra, resolve=False), config.hydra
        run.sweep.dir = os.path.expanduser(raw["sweep"]["dir"])
        typed = any(word.partition("=")[0] == "output_dir" for word in raw["overrides"]["task"])
        if raw["sweep"]["dir"].startswith("${sweep_folder:") and not typed:
            if config.get("output_dir") is None and (file := config.get("scenario_file")):
                folder = output_dir_of(Path(os.path.expanduser(str(file))))
                run.sweep.dir = _escaped(folder) or raw["sweep"]["dir"]
        with open_dict(run.run):  # Hydra would make the folder before any input is checked
            run.run.wanted, run.run.dir = raw["run"]["dir"], "."
        if not self.show:
            return config
        HydraConfig.instance().set_config(config)
        with open_dict(config):
            del config["hydra"]
        tree = nested(schema.storable(_settings(config, self.procedure)))
        return OmegaConf.create({**_escaped(tree), "hydra": run})

    def stated(self, run: Any) -> tuple[Tree, list[Override]]:
        """The keys that the user has set, unresolved; and the overrides of parts of their values."""
        name, words = run.job.config_name, [*run.overrides.hydra, *run.overrides.task]
        repository = self._parse_overrides_and_create_caching_repo(name, words)[1]
        listed, stated = self.compute_defaults_list(name, words, RunMode.RUN), OmegaConf.create()
        for entry in listed.defaults:
            loaded = self._load_single_config(entry, repository)
            group = str(entry.config_path).partition("/")[0]
            choice = listed.overrides.override_metadata.get(group)
            chosen = choice is not None or entry.parent != "config"
            if group == "scenario" and choice and choice.containing_config_path in PROCEDURES:
                chosen = False  # it is only that command's default
            if loaded.path != f"file://{_CONF}" and not loaded.is_schema_source:
                stated.merge_with(loaded.config)
            elif group in SECTIONS and chosen:  # without a built-in scenario's scale and budget
                stated.merge_with({group: _plain(loaded.config, resolve=False)[group]})
        overrides = [o for o in listed.config_overrides if not o.is_hydra_override()]
        parts = [o for o in overrides if o.key_or_group.count(".") > 1]
        for override in (o for o in overrides if o not in parts):
            key = override.key_or_group
            value = _DEFAULTS.get(key) if override.is_delete() else override.value()
            OmegaConf.update(stated, key, value)
        flat = flatten(_plain(stated, resolve=False))
        return {key: value for key, value in flat.items() if not key.startswith("hydra")}, parts


def _plain(config: Any, resolve: bool = True) -> Any:
    return OmegaConf.to_container(config, resolve=resolve, throw_on_missing=resolve)


def _escaped(tree: Any) -> Any:
    """So that OmegaConf reads no interpolation into it."""
    if isinstance(tree, Mapping):
        return {key: _escaped(value) for key, value in tree.items()}
    if isinstance(tree, list | tuple):
        return list(map(_escaped, tree))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", tree) if isinstance(tree, str) else tree


def _context(config: DictConfig, base: Tree, unresolved: Tree) -> DictConfig:
    """In which an interpolation refers to `base`, and not to the built-in scenario."""
    scalars = {k: v for k, v in base.items() if isinstance(v, str | int | float) and v != MISSING}
    context = OmegaConf.create(nested(_DEFAULTS | _escaped(scalars) | unresolved))
    OmegaConf.copy_cache(config, context)  # ${now:...} stays the same
    return context


def _settings(config: DictConfig, procedure: str | None) -> Settings:
    run: Any = HydraConfig.get()
    loader: Any = GlobalHydra.instance().config_loader()
    stated, parts = loader.stated(run)
    words = [*run.overrides.task, *run.overrides.hydra]
    typed = {word.partition("=")[0].lstrip("+~") for word in words}
    if config.get("resume") is not None or config.get("scenario_file") is not None:
        flat = _over_a_base(config, stated, parts)
    else:
        flat = flatten(_plain(config))
        if procedure and flat.get("scenario.function"):
            flat["scenario.name"] = "function"
        if flat.get("scenario.command") is not None:
            _refuse_booleans([flat.get("scenario.space"), flat.get("scenario.configurations")])
    if procedure:
        flat["procedure.name"] = procedure
    flat |= _folders(config, flat, stated, typed)
    if "utility_file" in stated and "utility" not in typed:  # only what is typed outranks it
        stated = typed & stated.keys()
    return validate(with_utility_file(flat, {key: flat[key] for key in stated if key in flat}))


def _over_a_base(config: DictConfig, stated: Tree, parts: list[Override]) -> Tree:
    sources = {
        key: os.path.expanduser(str(config[key]))
        for key in ("resume", "scenario_file")
        if config.get(key) is not None
    }
    base = _stored(sources["resume"], stated) if "resume" in sources else {}
    if "scenario_file" in sources:
        with reading_for(read_header(Path(sources["resume"])) if "resume" in sources else None):
            base |= read_scenario_file(Path(sources["scenario_file"]), stated)
    for test in ("", "test_"):
        if f"scenario.{test}instances" in stated and "resume" not in sources:
            base.pop(f"scenario.{test}instance_dir", None)
    resolved = flatten(_plain(_context(config, base, stated)))
    stated = {key: resolved[key] for key in stated} | sources
    if stated.get("scenario.command", base.get("scenario.command")) is not None:
        _refuse_booleans([stated.get("scenario.space"), stated.get("scenario.configurations")])
    flat = overridden(base, _from_here(stated, base))
    for override in parts:
        section, name, *path = override.key_or_group.split(".")
        flat[f"{section}.{name}"] = _changed(flat.get(f"{section}.{name}") or {}, path, override)
    return flat


def _stored(folder: str, stated: Tree) -> Tree:
    base = latest_settings(Path(folder))
    if base.get("procedure.warm_start") is not None and warm_start_is_journalled(Path(folder)):
        base["procedure.warm_start"] = None
    if passed := [k for k, v in base.items() if OBJECT in str(v) and k not in stated]:
        raise InputError(
            f"resume={folder}: {passed[0]} was a Python object. Continue the run from Python, "
            "with experiments.configure(..., resume=True)."
        )
    return base


def _from_here(stated: Tree, base: Tree) -> Tree:
    """A path that the user states is relative to the working directory, not to the scenario."""
    if os.path.abspath(base.get("scenario.directory") or ".") == os.getcwd():
        return stated
    paths = (key for key in schema.PATH_KEYS if isinstance(stated.get(key), str))
    return stated | {key: os.path.abspath(os.path.expanduser(stated[key])) for key in paths}


def _changed(tree: Any, path: list[str], override: Override) -> Tree:
    if not isinstance(tree, Mapping):
        raise InputError(f"{override.input_line}: {tree!s:.200} can only be replaced as a whole.")
    if path[1:]:
        return {**tree, path[0]: _changed(tree.get(path[0], {}), path[1:], override)}
    if override.is_delete():
        return {key: value for key, value in tree.items() if key != path[0]}
    return {**tree, path[0]: override.value()}


def _folders(config: DictConfig, flat: Tree, stated: Tree, typed: set[str]) -> Tree:
    """Where the job goes. `hydra.run.dir` is another name for `output_dir`."""
    run: Any = HydraConfig.get()
    wanted = _context(config, flat, {"hydra": _plain(run, resolve=False)}).hydra.run.wanted
    names = {"hydra.run.dir": None if wanted == "." else wanted}
    names["output_dir"] = flat.get("output_dir") if "output_dir" in stated else None
    given = {key: str(value) for key, value in names.items() if value is not None}
    if (resume := flat.get("resume")) is not None or typed & given.keys():
        given = {key: value for key, value in given.items() if key in typed}
    folders = [*given.values(), *filter(None, [resume])]
    if len({os.path.abspath(os.path.expanduser(folder)) for folder in folders}) > 1:
        rule = f"a resumed run stays in {resume}" if resume else "a run has one folder"
        raise InputError(f"{' and '.join(map('='.join, given.items()))}: {rule}.")
    if run.mode != RunMode.MULTIRUN or resume is not None:
        return {"output_dir": folders[0]} if folders else {}
    if "hydra.run.dir" in typed:
        raise InputError("hydra.run.dir does not apply to a multirun. Give output_dir.")
    shared = f"../{STORE}" if flat.get("output_dir") else f"../../{STORE}"
    job = run.job.get("num", 0) if run.sweep.subdir == "." else run.sweep.subdir
    return {
        "output_dir": os.path.join(run.sweep.dir, str(job)),
        "tracking.store": flat.get("tracking.store") or shared,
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
