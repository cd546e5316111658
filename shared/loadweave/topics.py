"""The MQTT topics, and who may use each. mosquitto/acl states the same rules for Mosquitto."""

import re

from loadweave.errors import InputError

ROOT = "loadweave/v1"
AGGREGATOR = "aggregator"
"""The aggregator's username and client id."""
WATCH_SUFFIX = ".watch"
"""Added to a client's name, it gives a second login, to follow prices while the client stays connected."""
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"


def check_name(name: str) -> str:
    """The name, if a meter or gateway may have it."""
    if name == AGGREGATOR:
        raise InputError(f"the name {name!r} is the aggregator's own; choose another")
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"{name!r} cannot name a meter or gateway; "
            "use 1 to 64 letters, digits, '-' or '_', starting with a letter or digit"
        )
    return name


def public(kind: str) -> str:
    return f"{ROOT}/all/{kind}"


def to_client(client: str, kind: str) -> str:
    return f"{ROOT}/to/{client}/{kind}"


def from_client(client: str, kind: str) -> str:
    return f"{ROOT}/from/{client}/{kind}"


def may_read(user: str, topic: str) -> bool:
    if user == AGGREGATOR:
        return topic.startswith(f"{ROOT}/")
    return topic.startswith((public(""), to_client(user, "")))


def may_write(user: str, topic: str) -> bool:
    return topic.startswith(f"{ROOT}/" if user == AGGREGATOR else from_client(user, ""))
