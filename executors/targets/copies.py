"""Paths inside a shipped folder, as they are in this node's copy of it.

Like the working directory, this is a setting of the whole process: a guard serves one target.
Instances keep their names everywhere else, so the journal does not depend on the node.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Copy:
    originals: Sequence[str]  # the folder's path, with and without its symbolic links
    path: str

    def of(self, text: str) -> str:
        """`text` is a path, or holds some, as `--file=PATH` and a line for a shell do."""
        if text.startswith("/") and "/../" in text:
            if (plain := os.path.normpath(text)).startswith(tuple(self.originals)):
                text = plain
        # The copy's own path may begin with the original's, and must then stay as it is.
        folders = sorted({self.path, *self.originals}, key=len, reverse=True)
        whole = rf"(?<![\w./~-])(?:{'|'.join(map(re.escape, folders))})(?=$|[/\s'\":;,])"
        return re.sub(whole, lambda _: self.path, text)


_copy: Copy | None = None


def use(copy: Copy | None) -> None:
    global _copy  # noqa: PLW0603
    _copy = copy


def on_this_node(text: str) -> str:
    return text if _copy is None or "/" not in text else _copy.of(text)
