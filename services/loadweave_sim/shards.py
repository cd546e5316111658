"""Shares a scenario's homes between gateways, each of which reads only its own."""

from pathlib import Path
from typing import Any, NamedTuple

import orjson

from loadweave_sim.stack import GATEWAY


class Shard(NamedTuple):
    name: str
    ids: list[str]
    fleet_file: Path
    plans_file: Path


def write_shards(scenario: dict[str, Any], gateways: int, folder: Path) -> list[Shard]:
    """Runs of homes in order of id, so that their plans join in that order. It empties `households`."""
    households = scenario["households"]
    households.sort(key=lambda household: str(household["id"]))
    # A home that has a gateway to itself would plan otherwise than in a direct run.
    count, total = max(min(gateways, len(households) // 2), 1), len(households)
    rest, written = {key: value for key, value in scenario.items() if key != "network"}, []
    for number in range(count):
        own = households[: total * (number + 1) // count - total * number // count]
        del households[: len(own)]
        path = folder / f"homes-{number + 1}.json"
        path.write_bytes(orjson.dumps(rest | {"households": own}))
        written.append((path, orjson.dumps([str(household["id"]) for household in own])))
        del own
    # The ids are made anew, or each would keep the memory around it from going back to the system.
    return [
        Shard(f"{GATEWAY}-{number}", orjson.loads(ids), path, folder / f"plans-{number}.json")
        for number, (path, ids) in enumerate(written, 1)
    ]
