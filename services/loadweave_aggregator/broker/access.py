"""The password file, in Mosquitto's format, which the embedded broker reads too."""

import hashlib
import hmac
import secrets
from base64 import b64decode, b64encode
from collections.abc import Mapping
from pathlib import Path

from loadweave import topics
from loadweave.atomic import write_atomically

# Mosquitto's own figure. Passwords are long and random, so more would only slow thousands of logins.
ITERATIONS = 101
SALT_BYTES = 12


def new_password() -> str:
    return secrets.token_hex(24)


def hash_password(password: str) -> str:
    """What to store in place of a password."""
    salt = secrets.token_bytes(SALT_BYTES)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, ITERATIONS)
    return f"$7${ITERATIONS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


def password_matches(password: str, hashed: str) -> bool:
    try:
        _, _, iterations, salt, digest = hashed.split("$")
        found = hashlib.pbkdf2_hmac("sha512", password.encode(), b64decode(salt), int(iterations))
        return hmac.compare_digest(found, b64decode(digest))
    except ValueError:
        return False


def write_password_file(path: Path, hashes: Mapping[str, str]) -> None:
    """Replaces every login. `hashes` maps each client's name, and the aggregator's, to its hash.

    A broker that reloads the file cuts off whoever is no longer in it, or has another password.
    """
    lines = []
    for name, hashed in sorted(hashes.items()):
        lines.append(f"{name}:{hashed}\n")
        if name != topics.AGGREGATOR:
            lines.append(f"{topics.check_name(name)}{topics.WATCH_SUFFIX}:{hashed}\n")
    write_atomically(path, "".join(lines).encode(), mode=0o640)


def read_password_file(path: Path) -> dict[str, str]:
    entries = (line.partition(":") for line in path.read_text(errors="replace").splitlines())
    return {name: hashed for name, _, hashed in entries if hashed}
