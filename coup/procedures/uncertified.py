"""What the procedures that give no certificate share."""

from abc import abstractmethod
from dataclasses import dataclass

from coup.procedures.base import Procedure
from coup.records import Certificate, Interval, Request, Result, Value


@dataclass(frozen=True)
class Finding:
    """What has been found: in words, and as figures."""

    sentence: str
    figures: dict[str, Value | None]
    request: Request | None = None  # the run that gave the best solution


class Uncertified(Procedure):
    @abstractmethod
    def finding(self) -> Finding: ...

    def improves(self, request: Request, result: Result) -> bool:
        """Whether this run's solution is the best so far, and so is to be kept."""
        return False

    def certificate(self) -> Certificate:
        index = self.claim.incumbent
        incumbent = None if index is None else self.setting.pool[index]
        return Certificate(incumbent, None, None, self.setting.delta, None, None)

    def interval(self, index: int) -> Interval:
        return Interval(0.5, 0.0, 1.0)
