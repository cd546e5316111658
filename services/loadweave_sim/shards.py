"""Shares a scenario's homes between gateways, each of which reads only its own."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from loadweave_sim.stack import GATEWAY


class Shard(NamedTuple):
    name: str
    ids: list[str]
    fleet_file: Path
    plans_file: Path


def gateway_names(count: int) -> list[str]:
    return [f"{GATEWAY}-{number}" for number in range(1, count + 1)]


def whole(scenario: Path, ids: list[str], folder: Path) -> Shard:
    """A lone gateway reads the user's own file."""
    return Shard(gateway_names(1)[0], ids, scenario, folder / "plans.json")


def write_shards(
    scenario: dict[str, Any], count: int, folder: Path, check: Callable[[], object]
) -> list[Shard]:
    """Runs of homes in order of id, so that their plans join in that order. It empties `households`.

    `check` is called to refuse the scenario where JSON would hide a fault, such as a NaN.
    """
    households = scenario["households"]
    households.sort(key=lambda household: str(household["id"]))
    total, written = len(households), []
    rest = {key: value for key, value in scenario.items() if key != "network"}
    for number in range(count):
        own = rest | {"households": households[: total * (number + 1) // count - total * number // count]}
        del households[: len(own["households"])]
        try:
            content = orjson.dumps(own)
        except TypeError:
            check()
            content = orjson.dumps(own, option=orjson.OPT_NON_STR_KEYS)
        if b"null" in content and orjson.loads(content) != own:
            check()
        path = folder / f"homes-{number + 1}.json"
        path.write_bytes(content)
        written.append((path, orjson.dumps([str(household["id"]) for household in own["households"]])))
        del own, content
    # The ids are made anew, or each would keep the memory around it from going back to the system.
    return [
        Shard(name, orjson.loads(ids), path, folder / f"plans-{name}.json")
        for name, (path, ids) in zip(gateway_names(count), written, strict=True)
    ]
