"""What starts a runner that was copied from another machine, and lost its mode or its interpreter."""

import logging
import os
import shutil

log = logging.getLogger(__name__)

_BY_SUFFIX = {".py": "python3", ".r": "Rscript", ".rb": "ruby", ".pl": "perl", ".sh": "bash"}


def interpreter_of(script: str) -> list[str]:
    """The words to put before the script; none if it can be started as it is, or is no script."""
    try:
        with open(script, "rb") as file:
            first = file.readline(500)
    except (OSError, ValueError):
        return []
    if b"\0" in first or first.startswith(b"\x7fELF"):
        return []
    line = first.decode("utf-8-sig", errors="replace")
    words = line[2:].split() if line.startswith("#!") else []
    if not words:
        return [_BY_SUFFIX.get(os.path.splitext(script)[1].lower(), "sh")]
    named = words[1:] if words[0].endswith("/env") and len(words) == 2 else words
    if shutil.which(named[0]):
        sound = first.startswith(b"#!") and not first.endswith(b"\r\n")
        return [] if sound and os.access(script, os.X_OK) else words
    bare = os.path.basename(named[0])
    program = "python3" if bare == "python" and not shutil.which(bare) else bare
    log.warning("%s asks for %s, which is not here, so %s is tried.", script, named[0], program)
    return [program, *named[1:]]
