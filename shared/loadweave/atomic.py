"""Writing a file so that a reader, or a crash, finds either the old content or the new."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path


def write_atomically(path: Path, content: bytes | Iterable[bytes], *, mode: int = 0o600) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    draft = Path(name)
    try:
        with open(descriptor, "wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(descriptor)
        draft.chmod(mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def replace_file(path: Path, content: bytes) -> None:
    """A user's `--out`. On a full disk the old file stays whole. Links, modes and pipes are kept."""
    if path.exists() and not (path.is_file() and os.access(path.resolve().parent, os.W_OK)):
        path.write_bytes(content)
        return
    is_new = not path.exists()
    path.open("ab").close()  # A new file gets its mode from the umask.
    try:
        write_atomically(path.resolve(), content, mode=path.stat().st_mode & 0o777)
    except OSError:
        if is_new:
            path.resolve().unlink()
        raise
