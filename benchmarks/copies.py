"""Writes a scenario that is several copies of another, each on its own copy of the network.

python -m benchmarks.copies SCENARIO COPIES OUT
"""

import sys
from pathlib import Path
from typing import Any

import orjson

from loadweave.documents import read_document
from loadweave.network import Network
from loadweave.validation import validate

NODE_FIELDS = ("id", "node", "from_node", "to_node", "node_1", "node_2", "node_3")


def copied(path: Path, copies: int) -> dict[str, Any]:
    scenario: Any = read_document(path)
    network = validate(Network, scenario["network"], base_dir=path.parent).model_dump(exclude_none=True)
    numbers = range(copies)
    network["groups"] = [
        group | {"name": f"{n}/{group['name']}", "homes": [f"{n}/{home}" for home in group["homes"]]}
        for n in numbers
        for group in network["groups"]
    ]
    if grid := network.get("grid"):
        tables = grid["data"]["data"]
        step = 1 + max(row["id"] for table in tables.values() for row in table)

        def moved(row: dict[str, Any], n: int) -> dict[str, Any]:
            return row | {field: row[field] + n * step for field in NODE_FIELDS if field in row}

        grid["data"]["data"] = {
            kind: [moved(row, n) for n in numbers for row in rows] for kind, rows in tables.items()
        }
        grid["connections"] = {
            f"{n}/{home}": moved(at, n) for n in numbers for home, at in grid["connections"].items()
        }
    households = [home | {"id": f"{n}/{home['id']}"} for n in numbers for home in scenario["households"]]
    return scenario | {"network": network, "households": households}


if __name__ == "__main__":
    source, count, out = sys.argv[1:]
    Path(out).write_bytes(orjson.dumps(copied(Path(source), int(count))))
