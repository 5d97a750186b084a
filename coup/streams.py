"""Streams of (instance, solver seed), fixed by the master seed.

Every draw is a hash of its coordinates, so it needs no state and is the same on every machine and
in every release. Journals depend on that.
"""

from collections.abc import Sequence
from hashlib import blake2b
from typing import Literal

from coup.errors import InputError
from coup.records import MAIN_STREAM, PILOT_STREAM, Instance

Order = Literal["random", "cycle", "shuffled"]
MAX_SEED = 2**31 - 1


def stable_hash(*coordinates: object) -> int:
    """128 bits that are as good as random, and depend on the coordinates alone."""
    return int.from_bytes(blake2b(repr(coordinates).encode(), digest_size=16).digest())


def generated_instance(seed: int) -> Instance:
    """The name under which a generator's instance for `seed` is known."""
    return Instance(f"seed-{seed}")


def generator_seed(name: str) -> int:
    return int(name.removeprefix("seed-"))


class Streams:
    """Maps a position to an instance and a solver seed.

    Without a list of instances, each position stands for a new one from a generator. With a list,
    `random` draws with replacement, `shuffled` without, and `cycle` goes round in order of name.
    Every stream but the main one draws with replacement.
    """

    def __init__(
        self,
        instances: Sequence[Instance] | None,
        seed: int,
        order: Order = "random",
        deterministic: bool = False,
    ) -> None:
        if instances is not None and not instances:
            raise InputError("There are no instances.")
        self._seed, self._order, self._deterministic = seed, order, deterministic
        self._instances = list(instances or ())
        if order == "cycle":
            self._instances.sort(key=lambda instance: instance.name)
        elif order == "shuffled":
            self._instances = list(dict.fromkeys(self._instances))
            self._instances.sort(key=lambda i: stable_hash(seed, "shuffle", i.name, i.info, i.seed))

    @property
    def length(self) -> int | None:
        """How many positions a stream has, if it ends."""
        return len(self._instances) if self._order == "shuffled" and self._instances else None

    def draw(self, stream: int, position: int) -> tuple[Instance, int]:
        choice, seed = divmod(stable_hash(self._seed, "stream", stream, position), MAX_SEED)
        if not self._instances:
            instance = generated_instance(choice % 2**32)
        else:
            in_turn = stream == PILOT_STREAM or (stream == MAIN_STREAM and self._order != "random")
            index = position if in_turn else choice
            instance = self._instances[index % len(self._instances)]
        return instance, self._solver_seed(instance, None if self._deterministic else seed)

    def entry(self, name: str) -> tuple[Instance, int]:
        """The instance of this name, with a solver seed that depends on it alone."""
        instance = next((i for i in self._instances if i.name == name), Instance(name))
        return instance, self._solver_seed(instance, None)

    def _solver_seed(self, instance: Instance, drawn: int | None) -> int:
        if instance.seed is not None:
            return instance.seed
        if drawn is None:
            drawn = stable_hash(self._seed, "seed", instance.name, instance.info) % MAX_SEED
        return drawn + 1
