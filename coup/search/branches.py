"""A choice between algorithms that each have parameters of their own.

The model soon favours the branch whose defaults are best. Another that is better once it is tuned
would then never be tuned.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from random import Random

from coup.records import Value
from coup.search.encoding import Encoding
from coup.spaces.parameters import Categorical

Values = Mapping[str, Value]

_RUNNERS_UP = 2  # branches. With more, none gets enough runs to catch up
_LEAST_REACH = 1 / 3  # below it, branches share most parameters, which any of them helps to tune


@dataclass(frozen=True)
class Switch:
    axis: int
    name: str
    reach: float  # the share of the parameters that it turns on or off

    def runners_up(self, ranked: Iterable[Values]) -> list[Values]:
        """The best configuration of each of the branches that come next after the leader's."""
        best: dict[Value | None, Values] = {}
        for values in ranked:
            best.setdefault(values.get(self.name), values)
        return list(best.values())[1 : 1 + _RUNNERS_UP]


def main_switch(encoding: Encoding) -> Switch | None:
    """The one of most reach. A choice that only adds parameters, such as on or off, is none."""
    space, switches = encoding.space, []
    if not space.conditions:
        return None
    base = space.default or space.sample(Random(0))
    for p, axis in enumerate(encoding.axes):
        name = axis.parameter.name
        if isinstance(axis.parameter, Categorical) and name not in space.conditions:
            moved = (encoding.moved(base, {p: place}, Random(0)) for place in axis.grid.tolist())
            active = [set(values) for values in moved if values]
            if active and (anywhere := set().union(*active)) not in active:
                reach = len(anywhere - set.intersection(*active)) / len(encoding.axes)
                switches.append(Switch(p, name, reach))
    wide = (switch for switch in switches if switch.reach >= _LEAST_REACH)
    return max(wide, key=lambda switch: switch.reach, default=None)
