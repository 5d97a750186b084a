"""Files that only this user can have written, and that are therefore safe to unpickle."""

import hmac
import os
import pwd
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from experiments.store.files import replace_bytes

_SIZE = 32  # bytes, of the key and of a signature


def write_signed(path: Path, content: bytes, context: bytes) -> None:
    replace_bytes(path, _signature(content, context) + content)


def read_signed(path: Path, context: bytes) -> bytes | None:
    """None unless this user wrote all of it, and gave the same `context`."""
    with open(path, "rb") as file:
        signature, content = file.read(_SIZE), file.read()
    return content if hmac.compare_digest(signature, _signature(content, context)) else None


def _signature(content: bytes, context: bytes) -> bytes:
    return hmac.digest(hmac.digest(_key(), context, "sha256"), content, "sha256")


def _key() -> bytes:
    """It is made on first use. HOME is not asked, since an embedded Ray has one of its own."""
    cache = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not cache.is_absolute():  # or the folder that is being opened could supply the key
        cache = Path(pwd.getpwuid(os.getuid()).pw_dir, ".cache")
    path = cache / "coup" / "checkpoint.key"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(secrets.token_bytes(_SIZE))
            draft.flush()
            os.fsync(draft.fileno())
            os.link(draft.name, path)  # of two that start at once, the first wins
    with open(path, "rb") as file:
        status, key = os.fstat(file.fileno()), file.read()
    if status.st_uid != os.geteuid() or status.st_mode & 0o077 or len(key) != _SIZE:
        raise PermissionError(f"{path} is damaged, or is not private; delete it")
    return key
