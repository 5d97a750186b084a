"""Turns an instance's name into what a solver is given. None of this is billed to a run."""

import os
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coup.errors import InputError
from coup.streams import generator_seed
from executors.targets.copies import on_this_node
from executors.targets.references import Function, resolve

_KEPT = 2048  # generated instances that a worker remembers
_KEPT_BYTES = 256 << 20


@dataclass
class InstanceSource:
    """A name stands for itself, for one of `objects`, or for what `generator(seed)` returns."""

    files: Sequence[str] = ()  # those that every worker must be able to see
    generator: str | Function | None = None
    objects: Mapping[str, Any] | None = None
    suffix: str = ""  # of a generated instance's file, for solvers that go by it
    _made: OrderedDict[str, Any] = field(default_factory=OrderedDict, repr=False)
    _bytes: int = 0

    def prepare(self) -> None:
        if self.generator is not None:
            self.generator = resolve(self.generator, "scenario.generator")
        if missing := [name for name in self.files if not os.path.exists(on_this_node(name))]:
            raise InputError(
                f"{len(missing)} of {len(self.files)} instances are missing, such as {missing[0]}."
            )

    def value(self, name: str, directory: str = ".") -> Any:
        if self.generator is None:
            return on_this_node(name) if self.objects is None else self.objects[name]
        if name not in self._made:
            generator = resolve(self.generator, "scenario.generator", directory)
            try:
                self._made[name] = generator(generator_seed(name))
            except Exception as error:
                raise InputError(f"scenario.generator failed for {name}: {error!r}") from None
            self._bytes += _size(self._made[name])
            while len(self._made) > _KEPT or (self._bytes > _KEPT_BYTES and len(self._made) > 1):
                self._bytes -= _size(self._made.popitem(last=False)[1])
        return self._made[name]

    def path(self, name: str, stem: Path, directory: str = ".") -> str:
        """The word for a command line. A generated instance is first written to `stem` + suffix."""
        if self.generator is None:
            return f"./{name}" if name.startswith("-") and name in self.files else name
        content = self.value(name, directory)
        if not isinstance(content, str | bytes):
            raise InputError(
                "For a command, scenario.generator must return the instance file's text or bytes, "
                f"not {type(content).__name__}."
            )
        path = stem.with_name(stem.name + self.suffix)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)


def _size(instance: object) -> int:
    return len(instance) if isinstance(instance, str | bytes) else getattr(instance, "nbytes", 0)
