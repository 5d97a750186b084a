"""The best known cost of each instance."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.spaces.space import located
from coup.spaces.values import as_number
from executors.targets.costs import scalar
from experiments.readers.by_instance import Names, read_entries
from experiments.readers.edition import since_third
from experiments.readers.layouts import COST
from experiments.readers.margins import listed
from experiments.readers.numerals import Numbers, is_number

log = logging.getLogger(__name__)

_KEY = "scenario.references"
_HEADINGS = (
    *(COST[0], "reference", "best_known", "best_known_cost", "bks", "best", "optimum", "optimal"),
    *("opt", *COST[1:]),
)


def load_references(given: Any, instances: Sequence[str], base: Path) -> dict[str, float]:
    """From a mapping, from a file of instances and costs, or from one number for one instance.

    Instances of other lists are passed over, since best known costs are published for whole libraries.
    """
    names = Names(instances, base)
    if isinstance(given, Mapping):
        entries = [(_KEY, str(name), cost) for name, cost in given.items()]
    elif isinstance(given, str | Path):
        entries = _read(base / given, names)
    elif scalar(given) is not None and len(set(instances)) == 1:
        entries = [(_KEY, instances[0], given)]
    else:
        raise InputError(f"{_KEY}={given!s:.200} is neither a file nor a mapping.")
    found: dict[str, tuple[int, float]] = {}
    for origin, written, value in sorted(entries, key=lambda entry: names.match(entry[1])[0]):
        looseness, matches = names.match(written)
        if not matches:
            continue
        if len(matches) > 1:
            raise InputError(f"{origin}: {written!r} matches {len(matches)} of the instances.")
        if (cost := as_number(value if isinstance(value, str) else scalar(value))) is None:
            raise InputError(
                f"{origin}: the cost of {written}, {value!r}, is not one finite number. Write it "
                "as 1234.5, with nothing after it."
            )
        before = found.setdefault(min(matches), (looseness, float(cost)))
        if before[0] == looseness and before[1] != cost:
            raise InputError(f"{origin}: {written!r} was given another cost before.")
    if missing := [name for name in dict.fromkeys(instances) if name not in found]:
        source = given if isinstance(given, str | Path) else "the mapping"
        raise InputError(
            f"{_KEY}: {source} has no cost for {len(missing)} of the instances: "
            f"{', '.join(missing[:10])}{', ...' * (len(missing) > 10)}. Give `instance cost` for "
            f"every training and test instance, or leave out {_KEY}."
        )
    return {name: found[name][1] for name in instances}


def _read(path: Path, names: Names) -> list[tuple[str, str, Any]]:
    entries, delimiter = read_entries(path, names, _HEADINGS, sheets=since_third())
    numbers = Numbers(filter(is_number, (entry.value for entry in entries)), delimiter)
    ours = []
    for origin, instance, cost in (entry for entry in entries if names.match(entry.instance)[1]):
        if since_third():
            with located(origin):
                ours.append((origin, instance, numbers.plain(cost)))
        elif cost:
            ours.append((origin, instance, cost.replace("−", "-")))
    log.info("%s holds costs for %s.", path, listed((entry[1] for entry in ours), "instance"))
    return ours
