"""Fills the compose stack's volumes, each with only what its own service may know."""

from collections.abc import Sequence
from pathlib import Path

import orjson

from loadweave.atomic import write_atomically
from loadweave.credentials import stored_secret
from loadweave.errors import InputError
from loadweave.model import Model
from loadweave.problem import RunRequest
from loadweave.rest import NewMeter
from loadweave_sim import showcase

NEW_FLEET_FILE = "new-fleet.json"
"""In the aggregator's folder, until the fleet is enrolled and its first day is accepted."""


class NewFleet(Model):
    """It holds no device data."""

    meters: list[NewMeter]
    first_day: RunRequest


def provide_database_password(root: Path) -> None:
    password_file = root / "postgres" / "password"
    password = stored_secret(password_file)
    password_file.chmod(0o640)  # Postgres runs as another user.
    write_atomically(root / "aggregator" / "pgpass", f"*:*:*:*:{password}\n".encode())


def provide_fleet(root: Path, homes: int, agents: Sequence[str], gateways: Sequence[str]) -> bool:
    """Returns False, and changes nothing, if the volumes hold this fleet already."""
    if homes < (clients := len(agents) + len(gateways)):
        raise InputError(f"homes: is {homes}; the agents and gateways need at least {clients}")
    layout_file, layout = root / "aggregator" / "fleet-layout.json", orjson.dumps([homes, agents, gateways])
    if layout_file.exists() and layout_file.read_bytes() == layout:
        return False

    day = showcase.first_day(homes)
    households, network = day.pop("households"), day.pop("network")
    # Dealt like cards, so that a home stays with its client when the fleet grows or shrinks.
    hosted = {name: [household] for name, household in zip(agents, households, strict=False)}
    hosted |= {name: households[len(agents) + turn :: len(gateways)] for turn, name in enumerate(gateways)}
    meters = []
    for name, own in hosted.items():
        if name in agents:
            write_atomically(root / name / "agent.json", orjson.dumps({"household": own[0]}))
        else:
            write_atomically(root / name / "fleet.json", orjson.dumps(day | {"households": own}))
        password = stored_secret(root / name / "broker-password")
        meters.append(NewMeter(name=name, homes=[household["id"] for household in own], password=password))

    first_day = RunRequest(**day, min_homes=homes, network=network)
    fleet = NewFleet(meters=meters, first_day=first_day)
    write_atomically(root / "aggregator" / NEW_FLEET_FILE, fleet.model_dump_json(exclude_unset=True).encode())
    write_atomically(layout_file, layout)
    return True
