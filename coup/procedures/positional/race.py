"""The policy within a level: who the candidate is, whom to run next, and at which cap.

It keeps one candidate, and runs the rival that might be furthest ahead of it.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from coup.procedures.base import Setting
from coup.procedures.positional.arm import Arms
from coup.procedures.positional.caps import Caps
from coup.procedures.positional.proof import Proof
from coup.records import Request

# Least shares of the CPU
_CANDIDATE_SHARE = 0.1  # where its own lower bound serves against the leading rival
_PAIRED_CANDIDATE_SHARE = 0.03
_DEFAULT_SHARE = 0.15  # for the comparison with the default, while it might still be ahead
_BEATEN_DEFAULT_SHARE = 0.05

_CAUTION, _INERTIA = 1.5, 0.5  # standard errors held against fewer draws, and against any change
_IMAGINED_TIES = 8  # draws that damp an early estimate of how far a rival is behind


class Race:
    def __init__(
        self,
        setting: Setting,
        arms: Arms,
        aim: Callable[[], float],
        is_barred: Callable[[int], bool],
    ) -> None:
        """`aim` gives the epsilon that caps are to be chosen for."""
        self._setting, self._arms, self._aim, self._is_barred = setting, arms, aim, is_barred
        self._caps = Caps(setting.utility, setting.initial_cap)
        self._opening_cap: float | None = None  # for a configuration's first draws
        self.cpu_seconds = 0.0

    def begin(self, proof: Proof) -> None:
        self.proof = proof
        self._hopes = np.zeros(len(proof.gaps))
        for index, arm in self._arms.items():
            arm.compared_with = None
            self.note(index)

    def note(self, index: int) -> None:
        """A run of this configuration has gone out or come back."""
        if index < len(self._hopes):
            self._hopes[index] = self._arms[index].hope

    def next_run(self, ceiling: float) -> Request | None:
        """New draws get a cap of at most `ceiling`."""
        candidate, rival = self.proof.candidate, self._leading_rival()
        order = [candidate]
        if rival is not None:
            order = [candidate, rival] if self._candidate_is_due(rival) else [rival, candidate]
        default = self._setting.pool.default
        if default is not None and self._default_is_due(default):
            order.insert(0, default)
        for index in order:
            arm = self._arms[index]
            if (position := arm.next_position()) is not None:
                cap = arm.cap or self._opening_cap or self._caps.blind(self._aim())
                rerun = arm.draws.reported(position)
                return Request(index, position, cap if rerun else min(cap, ceiling))
        return None

    def review(self, index: int) -> None:
        """Take this configuration's new results into account."""
        if index == self.proof.candidate:
            self.proof.tighten_candidate()
        else:
            self._compare(index, may_elect=True)
        self._set_cap(index)

    def update_largest_gap(self) -> None:
        """Only the largest gap counts, so the others may stay out of date."""
        first = self.proof.candidate
        while self.proof.gaps[index := int(self.proof.gaps.argmax())] > -np.inf:
            arm = self._arms[index]
            if not arm.draws.prefix or arm.compared_with == self._comparison(index):
                return
            # One election is enough; three configurations could take turns for ever.
            self._compare(index, may_elect=self.proof.candidate == first)

    def elect(self, index: int) -> None:
        deposed = self.proof.candidate
        self.proof.choose(index)
        self._arms[deposed].compared_with = None
        self._set_cap(index)
        self._set_cap(deposed)

    def _leading_rival(self) -> int | None:
        """One that was caught answering wrongly must not take the CPU that the others need."""
        priorities = self.proof.gaps - self._hopes
        allowance = self._arms[self.proof.candidate].issued / 2
        while priorities[index := int(priorities.argmax())] > -np.inf:
            parked = self._is_barred(index) and self._arms[index].issued > allowance
            if not parked or self._arms[self.proof.candidate].exhausted:
                return index
            priorities[index] = -np.inf
        return None

    def _candidate_is_due(self, rival: int) -> bool:
        ours, theirs = self._arms[self.proof.candidate], self._arms[rival]
        if theirs.exhausted:
            return not ours.exhausted or (ours.cap or 0) <= (theirs.cap or 0)
        share = _PAIRED_CANDIDATE_SHARE if self.proof.is_paired(rival) else _CANDIDATE_SHARE
        return ours.issued <= theirs.issued or ours.cpu_seconds < share * self.cpu_seconds

    def _default_is_due(self, default: int) -> bool:
        arm, candidate = self._arms[default], self._arms[self.proof.candidate]
        share = _DEFAULT_SHARE if self.proof.gaps[default] > 0 else _BEATEN_DEFAULT_SHARE
        return arm.cpu_seconds < share * self.cpu_seconds and arm.issued < candidate.issued

    def _comparison(self, index: int) -> tuple[int, int, int]:
        """All about the candidate that a rival's paired bound is computed from."""
        ours = self._arms[self.proof.candidate]
        common = min(self._arms[index].draws.prefix, ours.draws.prefix)
        return self.proof.candidate, common, ours.narrowed

    def _compare(self, index: int, may_elect: bool) -> None:
        theirs, ours = self._arms[index], self._arms[self.proof.candidate]
        self.proof.tighten_rival(index)
        theirs.compared_with = self._comparison(index)
        if not (m := min(theirs.draws.prefix, ours.draws.prefix)):
            return
        base = ours.lo[:m]
        seen = float((theirs.hi[:m] - base).sum()) / m
        theirs.width = max(float(self.proof.gaps[index]) - seen, 0.01)
        lead = theirs.lo[:m] - base
        mean = float(lead.sum()) / m
        spread = math.sqrt((float(lead @ lead) + 0.25) / m - mean**2)
        fewer = 1 / math.sqrt(theirs.draws.prefix) - 1 / math.sqrt(ours.draws.prefix)
        margin = spread * (_CAUTION * fewer + _INERTIA / math.sqrt(m))
        if m == self._setting.population:
            margin = 1e-12
        if may_elect and mean > margin and not self._is_barred(index):
            self.elect(index)

    def _set_cap(self, index: int) -> None:
        arm = self._arms[index]
        if not arm.draws.prefix:
            return
        if index == self.proof.candidate:
            choice = self._caps.for_candidate(arm, self._aim())
        else:
            ours = self._arms[self.proof.candidate].lo
            m = min(len(ours), arm.draws.prefix)
            behind = float((ours[:m] - arm.lo[:m]).sum()) / (m + _IMAGINED_TIES)
            choice = self._caps.for_rival(arm, self._aim() + max(0.0, behind))
            if m < 20:  # newcomers start near the caps that other newcomers turned out to need
                usual = self._opening_cap or choice.cap
                self._opening_cap = usual * math.pow(choice.cap / usual, 0.1)
        arm.cap = choice.cap
        if self._setting.reproducible and arm.exhausted:
            arm.cap, reruns = self._caps.last_resort(arm, choice.cap)
            arm.reruns = deque(reruns)
        elif self._setting.reproducible:
            arm.reruns = deque(self._caps.reruns(arm, choice))
        self.note(index)
