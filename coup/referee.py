"""Decides who is wrong when configurations give different answers on one instance.

A plain majority would not do: broken settings are fast, so they answer while honest ones are
capped. The user's expected answer decides; then the default's; then a jury with time to finish.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from statistics import median

from coup.records import Result, Status
from coup.spaces.values import as_number

_SYNONYMS = {
    **dict.fromkeys(("sat", "satisfiable"), "10"),
    **dict.fromkeys(("unsat", "unsatisfiable"), "20"),
}


def same_answer(left: str, right: str) -> bool:
    """SAT is 10 and UNSAT is 20; case is moot; reals agree to one part in a million."""
    if left == right:
        return True
    left, right = (_SYNONYMS.get(a.strip().lower(), a.strip().lower()) for a in (left, right))
    a, b = as_number(left), as_number(right)
    if a is None or b is None:
        return left == right
    whole = isinstance(a, int) and isinstance(b, int)
    return a == b if whole else math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-9)


class Referee:
    def __init__(
        self, truths: Mapping[str, str], default: str | None, compares: bool = True
    ) -> None:
        self.compares = compares  # whether runs on one instance must give one answer
        self.truths = dict(truths)  # by instance: expected answers, and verdicts
        self.caught: set[str] = set()
        self.disputes: set[str] = set()  # instances with several answers and no truth yet
        self._default = default
        # instance, then answer, then who gave it, to their time
        self._answers: defaultdict[str, dict[str, dict[str, float]]] = defaultdict(dict)

    def judge(self, name: str, instance: str, result: Result) -> Result:
        """The result, relabelled as wrong if it is known to be."""
        answer = result.answer if result.status is Status.SOLVED and self.compares else None
        if answer is not None and instance not in self.truths:
            sides = self._answers[instance]
            side = next((known for known in sides if same_answer(known, answer)), answer)
            sides.setdefault(side, {})[name] = result.seconds
            if len(sides) > 1:
                self.disputes.add(instance)
        elif answer is not None and not same_answer(answer, truth := self.truths[instance]):
            result = replace(result, status=Status.WRONG, detail=f"answered {answer}, not {truth}")
        if result.status is Status.WRONG:
            self.caught.add(name)
        return result

    def sides(self, instance: str) -> dict[str, dict[str, float]]:
        return self._answers[instance]

    @property
    def suspects(self) -> set[str]:
        return {name for i in self.disputes for side in self.sides(i).values() for name in side}

    def verdict(self, instance: str, jury_heard: bool) -> str | None:
        """The true answer, if there is enough to go on. Those caught before have no voice."""
        voiced = {
            answer: voices
            for answer, side in self.sides(instance).items()
            if (voices := {name: t for name, t in side.items() if name not in self.caught})
        }
        trusted = [answer for answer, voices in voiced.items() if self._default in voices]
        if len(voiced) == 1 or len(trusted) == 1:
            return (trusted or list(voiced))[0]
        if not jury_heard or not voiced:
            return None
        # The majority must not also be the faster side, which is what broken settings would be.
        answer = max(voiced, key=lambda a: len(voiced[a]))
        majority = list(voiced.pop(answer).values())
        minority = [seconds for voices in voiced.values() for seconds in voices.values()]
        credible = len(majority) > len(minority) and median(majority) >= median(minority) / 2
        return answer if credible else None

    def rule(self, instance: str, truth: str) -> set[str]:
        """Fix the truth. Returns those who had answered otherwise."""
        self.truths[instance] = truth
        self.disputes.discard(instance)
        sides = self._answers.pop(instance, {})
        wrong = {
            n for answer, side in sides.items() if not same_answer(answer, truth) for n in side
        }
        self.caught |= wrong
        return wrong
