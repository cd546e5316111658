"""Whom an event is for: the whole fleet, or groups of the network."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from loadweave_aggregator.openadr.events import Target
from loadweave_aggregator.openadr.times import shown

FLEET = ""
_OF_CLIENTS = ("VEN_NAME", "PROGRAM_NAME", "EVENT_NAME")
"""The kinds of 3.0 that choose among clients, and so say nothing of which homes."""


class Audience(NamedTuple):
    places: list[str]
    """`FLEET`, or names of groups; none if it is not for us."""
    reason: str | None = None
    """Why some target is not followed."""


def audience(targets: Sequence[Target], fleet_names: Collection[str], groups: Collection[str]) -> Audience:
    """A group narrows the fleet: the client's name beside a group's stands for that group."""
    named = list(dict.fromkeys(target.name for target in targets if target.name in groups))
    unknown = [each for each in targets if each.name not in groups and each.name not in fleet_names]
    is_ours = not targets or any(target.name in fleet_names for target in targets)
    narrows = any(target.kind not in ("", *_OF_CLIENTS) for target in unknown)
    if is_ours:  # The names of other clients beside ours are no concern.
        unknown = [target for target in unknown if target.kind not in _OF_CLIENTS]
    elif any(target.kind == "VEN_NAME" for target in unknown):
        named = []
    reason = None
    if unknown:
        names = ", ".join(shown(target.name) for target in unknown[:5])
        reason = f"its target {names} is neither a name of this fleet nor a group of the schedule's network"
    return Audience(named or [FLEET] * (is_ours and not narrows), reason)
