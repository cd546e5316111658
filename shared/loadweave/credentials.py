"""Secrets that are generated at first start and kept in files."""

import secrets
from pathlib import Path

from loadweave.atomic import write_atomically
from loadweave.errors import InputError

DEFAULT_DATA = Path("loadweave-data")
API_TOKEN_FILE = "api-token"


def read_secret(path: Path) -> str:
    try:
        secret = path.read_text().strip()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the secret in {path}: {error}") from None
    if not secret:
        raise InputError(f"{path} is empty; it should hold a secret")
    return secret


def stored_secret(path: Path) -> str:
    """The secret in a file that only its owner can read, which is made if it is not there."""
    if not path.exists():
        write_atomically(path, f"{secrets.token_hex(24)}\n".encode())
    return read_secret(path)
