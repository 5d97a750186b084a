"""The configurations that a procedure chooses among, by index."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from random import Random

from coup.records import Configuration, Value
from coup.spaces.space import Space
from coup.streams import stable_hash

DEFAULT_NAME = "default"


class Pool:
    """The `named` configurations, followed (unless the pool is finite) by independent samples.

    The k-th sample depends on the master seed and k alone, never on any result. Proposals
    have the negative indices, and are no part of the pool that a certificate speaks of.
    """

    def __init__(
        self,
        named: Sequence[Configuration],
        sample: Callable[..., Configuration] | None = None,
        default: str | None = None,
    ) -> None:
        self._members, self._sample = list(named), sample
        self._proposals: list[Configuration] = []
        self._branches: dict[int, int] = {}  # from which index on, the samples have which salt
        self.named = len(named)
        self.default = None if default is None else [c.name for c in named].index(default)

    @property
    def finite(self) -> bool:
        return self._sample is None

    def __getitem__(self, index: int) -> Configuration:
        if index < 0:
            return self._proposals[-1 - index]
        while self._sample is not None and len(self._members) <= index:
            k = len(self._members)
            salt = [salt for first, salt in self._branches.items() if first <= k][-1:]
            self._members.append(self._sample(k - self.named, *salt))
        return self._members[index]

    def branch(self, first: int, salt: int) -> None:
        """From this index on, which has not been looked at, samples depend on `salt` too."""
        self._branches[first] = salt

    def adopt(self, k: int, parameters: Mapping[str, Value]) -> int:
        """The index of the k-th proposal, counting from 0. A replay adopts the same ones again."""
        if k == len(self._proposals):
            name = f"g{k:03d}"
            while any(member.name == name for member in self._members[: self.named]):
                name += "_"
            self._proposals.append(Configuration(name, parameters))
        return -1 - k

    def values_of(self, name: str) -> Mapping[str, Value]:
        """Empty for a name that has not come up."""
        return next(
            (c.parameters for c in (*self._proposals, *self._members) if c.name == name), {}
        )

    def frozen(self, samples: int) -> "Pool":
        """The finite pool of the named configurations and the first samples, each once."""
        members = {self[i].name: self[i] for i in range(self.named + samples)}
        default = None if self.default is None else self[self.default].name
        return Pool(list(members.values()), default=default)


class Costs(Pool):
    """The questions "is there a solution of cost at most k?", from the least k upwards."""

    def __init__(self, least: int) -> None:
        super().__init__([], self.__getitem__)
        self._least = least

    def __getitem__(self, index: int) -> Configuration:
        return Configuration(f"k={self._least + index}", {"k": self._least + index})


def sampled_rows(
    rows: Sequence[Configuration], seed: int, default: str | None, cycle: bool = False
) -> Pool:
    """Rows drawn with replacement, as from an infinite space; or in turn, for reference runs."""
    ordered = sorted(rows, key=lambda row: row.name) if cycle else rows

    def sample(k: int, *salt: int) -> Configuration:
        return ordered[(k if cycle else stable_hash(seed, "sample", k, *salt)) % len(ordered)]

    return Pool([row for row in rows if row.name == default], sample, default)


def sampled_space(
    space: Space, named: Sequence[Configuration], seed: int, default: str | None
) -> Pool:
    """Samples of a space. One that repeats an earlier configuration takes that one's name."""
    names = _Names(named)

    def sample(k: int, *salt: int) -> Configuration:
        return names.of(space.sample(Random(stable_hash(seed, "sample", k, *salt))), k)

    return Pool(named, sample, default)


def listed_space(
    members: Iterable[Mapping[str, Value]], named: Sequence[Configuration], default: str | None
) -> Pool:
    """Every configuration of a small space, once."""
    names = _Names(named)
    for k, parameters in enumerate(members):
        names.of(parameters, k)
    return Pool(list(names.known.values()), default=default)


class _Names:
    """Gives each distinct set of values one name."""

    def __init__(self, named: Sequence[Configuration]) -> None:
        self.known = {frozenset(c.parameters.items()): c for c in named}
        self._taken = {c.name for c in named}

    def of(self, parameters: Mapping[str, Value], k: int) -> Configuration:
        name = f"c{k:03d}"
        while name in self._taken:
            name += "_"
        return self.known.setdefault(frozenset(parameters.items()), Configuration(name, parameters))
