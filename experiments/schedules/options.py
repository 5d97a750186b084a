"""The keys of `coup portfolio`, beside those that it shares with a run."""

from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationError

from coup.errors import InputError
from coup.schedules.fitting import Method
from experiments.settings.schema import Count, Positive, Section, Text, Tree, listed

Names = Annotated[list[Text], BeforeValidator(listed)]


class Options(Section):
    """`schedule.method` and so on. docs/schedules.md explains them."""

    method: Method = "polished"
    solvers: Names | None = None
    restart: bool | Names = False
    alpha: Annotated[float, Field(gt=1)] = 2.0
    cutoff: Positive | None = None
    folds: Annotated[int, Field(ge=2)] = 10
    milestones: Names = []
    weights: Annotated[list[Positive], BeforeValidator(listed)] | None = None
    size: Count = 4
    instances: Count = 200
    duel: Annotated[int, Field(ge=0)] = 100


def take_options(flat: Tree) -> Options:
    """Removes them from `flat`."""
    given = {
        k.removeprefix("schedule."): flat.pop(k) for k in list(flat) if k.startswith("schedule.")
    }
    try:
        return Options.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        key, rule = str(first["loc"][0]), first["msg"].removeprefix("Input ")
        if key not in Options.model_fields:
            rule = f"there is no such key. The keys are {', '.join(Options.model_fields)}"
        raise InputError(f"schedule.{key}={given[key]!s:.200}: {rule}.") from None
