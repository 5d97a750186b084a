"""Every key of the command line, with its type, range and default. docs/settings.md explains them."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from coup.errors import InputError
from coup.methods import DEFAULT_PROCEDURE

Tree = dict[str, Any]


def _not_a_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _one_objective(value: object) -> object:
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not names:
        return value
    if len(names) > 1:
        raise ValueError(
            "one objective is tuned at a time. For good solutions soon, choose anytime; for the "
            "best within a time, quality with scenario.time_limit; for several costs, quality with "
            "a solver that reports their weighted sum"
        )
    return names[0]


_Number = BeforeValidator(_not_a_boolean)
Positive = Annotated[float, Field(gt=0), _Number]
Fraction = Annotated[float, Field(gt=0, lt=1), _Number]
Count = Annotated[int, Field(gt=0), _Number]
ExitCode = Annotated[int, Field(ge=0, le=255), _Number]
Text = Annotated[str, Field(min_length=1)]
Objective = Annotated[Literal["runtime", "quality", "anytime"], BeforeValidator(_one_objective)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class ScenarioSettings(Section):
    """Keys of type Any take a path, data written in place, or (through the API) an object."""

    name: Text = "command"
    # Tables
    path: Text | None = None
    order: Literal["random", "cycle"] = "random"
    # What counts
    objective: Objective | None = None  # None is runtime
    maximize: bool = False
    cost_pattern: Text | None = None
    time_limit: Positive | None = None
    references: Any = None
    gap_scale: Positive | None = None
    clock: Literal["measured", "wall", "wrapper"] = "measured"
    # What is tuned
    space: Any = None
    forbidden: Annotated[list[Any], BeforeValidator(listed)] = []
    forbidden_file: Text | None = None
    digits: Annotated[int, Field(ge=1, le=15), _Number] | None = None
    configurations: Any = None
    default: Text | None = None
    pool: Literal["finite", "sampled"] | None = None
    # On what
    instances: Any = None
    instance_dir: Text | None = None
    test_instances: Any = None
    test_instance_dir: Text | None = None
    generator: Any = None
    instance_count: Count | None = None
    instance_suffix: str = ""
    deterministic: bool = False
    reproducible: bool | None = None
    # How it is run
    command: Text | list[str] | None = None
    function: Any = None
    param_format: Text = "--{name}={value}"
    success_codes: Annotated[list[ExitCode], Field(min_length=1), BeforeValidator(listed)] = [0]
    success_pattern: Text | None = None
    directory: Text | None = None
    cores: Count = 1
    memory_mb: Positive | None = None
    wall_factor: Annotated[float, Field(ge=1), _Number] = 5.0
    wall_slack: Annotated[float, Field(ge=0), _Number] = 1.0
    output_bytes: Annotated[int, Field(ge=1024), _Number] = 16 << 20
    # Wrappers
    protocol: Literal["irace", "paramils", "aclib"] | None = None
    pass_bound: bool = True
    bound: Positive | None = None
    bound_digits: Annotated[int, Field(ge=0, le=15), _Number] = 0
    cutoff_length: Text = "2147483647"
    # Whether it is right
    checker: Any = None
    answers: Any = None
    answer_pattern: Text | None = None
    compare_answers: bool | None = None

    @property
    def has_costs(self) -> bool:
        return self.objective in ("quality", "anytime")


class ProcedureSettings(Section):
    name: str = DEFAULT_PROCEDURE
    doubling: str = "balanced"
    schedule: str | None = None
    cap: Positive | None = None
    pool_size: Count | None = None
    search: Annotated[float, _Number] | None = None
    warm_start: Any = None
    proposer: Any = None
    strategy: Text | None = None
    # maxisum
    outcomes: list[Annotated[float, _Number]] | None = None
    # multistart
    maximize: bool | None = None
    top: Count | None = None
    # minimize
    lower: Annotated[int, _Number] | None = None
    upper: Annotated[int, _Number] | None = None
    beta: Annotated[float, Field(ge=0, le=0.5), _Number] | None = None
    gamma: Fraction | None = None
    rho: Annotated[float, Field(ge=0, le=1), _Number] | None = None
    yes_answer: Text | None = None
    no_answer: Text | None = None


class UtilitySettings(Section):
    name: str = "log_laplace"
    scale: Positive | None = None
    shape: Positive | None = None
    penalty: Positive | None = None
    points: list[tuple[float, float]] | None = None
    function: Any = None


class ExecutorSettings(Section):
    name: Literal["ray", "local", "simulated"] = "ray"
    workers: Count | None = None
    address: Text | None = None
    ship: Text | None = None
    pass_env: Annotated[list[Text], BeforeValidator(listed)] | None = None


class TrackingSettings(Section):
    name: Literal["mlflow", "none"] = "mlflow"
    experiment: Text = "coup"
    store: Text | None = None


class StopSettings(Section):
    epsilon: Fraction | None = None
    gamma: Fraction | None = None
    cpu_seconds: Positive | None = None
    wall_seconds: Positive | None = None
    runs: Count | None = None
    phases: Count | None = None


class Settings(Section):
    scenario: ScenarioSettings = ScenarioSettings()
    procedure: ProcedureSettings = ProcedureSettings()
    utility: UtilitySettings = UtilitySettings()
    executor: ExecutorSettings = ExecutorSettings()
    tracking: TrackingSettings = TrackingSettings()
    stop: StopSettings = StopSettings()
    delta: Fraction = 0.05
    seed: Annotated[int, _Number] = 0
    initial_cap: Positive | None = None
    output_dir: Text | None = None
    report: bool = True
    scenario_file: Text | None = None
    utility_file: Text | None = None
    resume: Text | None = None


SECTIONS = tuple(name for name, value in Settings() if isinstance(value, Section))
OBJECT = "<Python object>"  # stands in a stored run for what was passed through the API
PATH_KEYS = (
    *(
        f"scenario.{key}"
        for key in ("path", "space", "forbidden_file", "configurations", "answers", "references")
    ),
    *(f"scenario.{test}instance{s}" for test in ("", "test_") for s in ("s", "_dir")),
    "procedure.warm_start",
)


def keys(settings: Section) -> Iterator[tuple[str, Any]]:
    """Every dotted key, with its value."""
    for name, value in settings:
        if isinstance(value, Section):
            yield from ((f"{name}.{key}", inner) for key, inner in keys(value))
        else:
            yield name, value


def flatten(tree: Mapping[str, Any]) -> Tree:
    """Dotted keys from nested ones. `procedure: oup` is short for `procedure.name: oup`."""
    flat: Tree = {}
    for name, value in tree.items():
        if name in SECTIONS and isinstance(value, Mapping):
            flat |= {f"{name}.{key}": inner for key, inner in value.items()}
        else:
            flat[f"{name}.name" if name in SECTIONS else str(name)] = value
    return flat


def validate(flat: Mapping[str, Any]) -> Settings:
    tree: Tree = {section: {} for section in SECTIONS}
    known = dict(keys(Settings()))
    for key, value in flat.items():
        if key not in known:
            raise InputError(unknown_key(key, value))
        section, _, name = key.rpartition(".")
        (tree[section] if section else tree)[name] = value
    try:
        return Settings.model_validate(tree)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"][: 2 if first["loc"][0] in SECTIONS else 1]))
        rule = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        value = "null" if flat[key] is None else flat[key]
        raise InputError(f"{key.removesuffix('.name')}={value!s:.200}: {rule}.") from None


def unknown_key(key: str, value: object) -> str:
    known = [name.removesuffix(".name") for name, _ in keys(Settings())]
    close = [name for name in known if name.endswith(f".{key}")] or get_close_matches(key, known)
    advice = f"Did you mean {close[0]}?" if close else "--help lists the keys."
    return f"{key}={value!s:.200}: there is no such key. {advice}"


def storable(settings: Settings) -> Tree:
    """Dotted keys with values that JSON can hold."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key if isinstance(key, str) else str(key): plain(v) for key, v in value.items()}
        if isinstance(value, list | tuple):
            return [plain(inner) for inner in value]
        return value if value is None or isinstance(value, str | int | float) else OBJECT

    return {key: plain(value) for key, value in keys(settings)}


def nested(flat: Mapping[str, Any]) -> Tree:
    tree: Tree = {}
    for key, value in flat.items():
        section, _, name = key.rpartition(".")
        (tree.setdefault(section, {}) if section else tree)[name] = value
    return tree
