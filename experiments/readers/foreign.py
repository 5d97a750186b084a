"""What the readers of other tools' scenario files share."""

import logging
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.spaces.space import located
from coup.spaces.values import as_number
from experiments.readers.text import Line
from experiments.settings.schema import Tree, validate

log = logging.getLogger(__name__)

_KEPT_ON_RESUME = ("scenario.clock", "scenario.objective", "scenario.bound")


def canonical(key: str) -> str:
    return key.lower().replace("_", "").replace("-", "")


class Assignments:
    """A file's keys, whatever their case and hyphens. Those that nobody takes are listed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._entries: dict[str, tuple[str, Any, Line]] = {}
        self._taken: set[str] = set()

    def __contains__(self, name: str) -> bool:
        return canonical(name) in self._entries

    def add(self, name: str, value: Any, line: Line) -> None:
        if (earlier := self._entries.get(canonical(name))) and earlier[1] != value:
            log.warning("%s overrides line %d.", line.origin, earlier[2].number)
        self._entries[canonical(name)] = name, value, line

    def origin(self, *names: str) -> str:
        found = [self._entries[canonical(name)][2].origin for name in names if name in self]
        return found[0] if found else str(self._path)

    def take(self, *names: str) -> Any:
        """The value of the first of these spellings that is there."""
        for name in names:
            if name in self:
                self._taken.add(canonical(name))
                if isinstance(value := self.peek(name), InputError):
                    raise value
                return value
        return None

    def peek(self, name: str) -> Any:
        return self._entries[canonical(name)][1] if name in self else None

    def is_set(self, name: str) -> bool:
        return self.peek(name) not in (None, "", "0", 0, [])

    def discard(self, name: str) -> None:
        self._taken.add(canonical(name))

    def number(self, *names: str) -> float | None:
        value = self.take(*names)
        if value is None or value == "":
            return None
        word = str(value).lower()
        number = {"true": 1, "false": 0, "yes": 1, "no": 0}.get(word, as_number(word))
        if number is None:
            raise InputError(f"{self.origin(*names)}: {value!r} is not a number.")
        return number

    def finish(self, flat: Tree, cutoff: float | None, penalty: float, typed: Tree) -> Tree:
        """Add the utility that ranks as the file's objective does, and say what was left out."""
        if ignored := [name for key, (name, *_) in self._entries.items() if key not in self._taken]:
            log.warning("%s: these keys are ignored: %s.", self._path, ", ".join(ignored))
        if cutoff:
            flat |= {"utility.name": "par", "utility.scale": cutoff, "utility.penalty": penalty}
            if not typed.keys() & {"utility.name", "utility.scale"}:
                log.info("The utility ranks as PAR%g with a cutoff of %g s does.", penalty, cutoff)
        if not flat["scenario.objective"]:  # these tools score the time that is reported
            flat["scenario.clock"] = "wrapper"
        kept = _KEPT_ON_RESUME if typed.get("resume") else ()
        flat = {key: value for key, value in flat.items() if value is not None and key not in kept}
        with located(str(self._path)):
            validate(flat)
        return {"scenario.name": "wrapper", **flat}
