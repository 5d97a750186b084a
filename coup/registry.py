"""Every procedure, by name. A new one takes a module in `coup.procedures`, and a line here."""

from collections.abc import Collection

from coup.errors import InputError, require_positive
from coup.methods import Method
from coup.procedures import bounds, minimize, multistart, naive, phased, published
from coup.procedures.base import Kind
from coup.procedures.maxisum import procedure as maxisum
from coup.procedures.paired import kind as paired

PROCEDURES: dict[str, Kind] = {
    "naive": naive.KIND,
    "up": published.UP,
    "oup": published.OUP,
    "coup": phased.KIND,
    "paired": paired.KIND,
    "maxisum": maxisum.KIND,
    "minimize": minimize.KIND,
    "multistart": multistart.KIND,
}


def certifying() -> list[str]:
    return [name for name, kind in PROCEDURES.items() if kind.certifies]


def kind_of(method: Method) -> Kind:
    """It refuses options that the procedure does not take."""
    _require_among("procedure", method.name, PROCEDURES)
    kind = PROCEDURES[method.name]
    for option, given in vars(method).items():
        owners = [name for name, other in PROCEDURES.items() if option in other.options]
        if given is not None and owners and method.name not in owners:
            raise InputError(
                f"procedure.{option}={given} applies to procedure={' or '.join(owners)} only."
            )
        if given is None and option in kind.needs:
            raise InputError(f"procedure={method.name} needs {kind.needs[option]}.")
        if given is not None and option in ("cap", "pool_size"):
            require_positive(f"procedure.{option}", given)
    _require_among("procedure.doubling", method.doubling, bounds.DOUBLING)
    _require_among("procedure.schedule", method.schedule, phased.SCHEDULES)
    _require_among("procedure.strategy", method.strategy, kind.strategies)
    return kind


def _require_among(key: str, value: str | None, options: Collection[str]) -> None:
    if value is not None and value not in options:
        raise InputError(f"{key}={value} is not one of {', '.join(options)}.")
