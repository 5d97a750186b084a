"""What every target offers."""

from abc import ABC, abstractmethod
from pathlib import Path

from coup.errors import InputError
from coup.records import Configuration, Result, Trial


class StartError(InputError):
    """The run could not begin. That may pass, and is never held against a configuration."""


class Target(ABC):
    directory: str = "/"  # where runs start, and what relative paths are relative to

    def prepare(self, scratch: Path) -> None:  # noqa: B027
        """Called once in each worker. An InputError says what that machine lacks."""

    @abstractmethod
    def run(self, trial: Trial) -> Result:
        """One run under the trial's cap."""

    def command(self, trial: Trial, folder: Path) -> str | None:
        """A shell line that repeats the run. A generated instance is saved in `folder`."""
        return None

    def usage(self, configuration: Configuration) -> str | None:
        """The configuration, as the user would paste it into a script."""
        return None
