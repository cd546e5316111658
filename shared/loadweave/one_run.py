"""The files through which an aggregator for a single run takes its request and gives its result."""

import time
from collections.abc import Mapping
from pathlib import Path

import orjson

from loadweave.atomic import write_atomically
from loadweave.model import Model
from loadweave.problem import RunRequest

POLL_S = 0.005


class _Order(Model):
    request: RunRequest
    meters: dict[str, list[str]]


class RunFiles:
    def __init__(self, folder: Path) -> None:
        self._order = folder / "order.json"
        self.rounds = folder / "rounds.jsonl"
        """A line for each round, as it ends."""
        self.result = folder / "result.json"
        """It has households only with a network, or if some did not confirm."""

    def submit(self, request: RunRequest, meters: Mapping[str, list[str]]) -> None:
        """`meters` has the ids of each one's homes."""
        order = b'{"request":%b,"meters":%b}' % (request.model_dump_json().encode(), orjson.dumps(meters))
        write_atomically(self._order, order)

    def await_request(self) -> tuple[RunRequest, dict[str, list[str]]]:
        _Order.model_rebuild()
        while not self._order.exists():
            time.sleep(POLL_S)
        order = _Order.model_validate_json(self._order.read_bytes())
        return order.request, order.meters
