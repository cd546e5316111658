"""An aggregator for a single run, with no API and no database, which take most of a service's start."""

import threading
import time
from pathlib import Path

import orjson

from loadweave.atomic import write_atomically
from loadweave.errors import LoadweaveError
from loadweave.limits import NO_LIMIT_KW
from loadweave.link import Endpoint
from loadweave.network import Network
from loadweave.one_run import POLL_S, RunFiles
from loadweave.result import Iteration
from loadweave_aggregator.driver import Driver
from loadweave_aggregator.hub import Hub
from loadweave_aggregator.unstored import BareSurroundings, EndOnlyJournal, FixedRegister

BROKER_WAIT_S = 15.0


def serve_once(folder: Path, endpoint: Endpoint) -> None:
    files, journal = RunFiles(folder), EndOnlyJournal()
    with Hub(endpoint) as hub, files.rounds.open("w", buffering=1) as rounds:

        def note(iteration: Iteration) -> None:
            print(iteration.model_dump_json(), file=rounds)

        request, meters = files.await_request()
        if isinstance(request.network, Network):
            request.network.check_grid()
        # A home whose limits had to be eased replies above its connection limit.
        register = FixedRegister({name: dict.fromkeys(ids, NO_LIMIT_KW) for name, ids in meters.items()})
        hub.enrol(register.enrolment)
        _await_broker(hub)
        Driver(BareSurroundings(request, register, note), hub, journal, threading.Event()).run()
        result, profiles = journal.result, journal.profiles
        rows = range(len(profiles.ids) if result.unconfirmed or result.network else 0)
        data = result.model_dump(mode="json") | {"households": [profiles.household(row) for row in rows]}
        write_atomically(files.result, orjson.dumps(data, default=lambda numbers: numbers.tolist()))


def _await_broker(hub: Hub) -> None:
    deadline = time.monotonic() + BROKER_WAIT_S
    while not hub.connected:
        if time.monotonic() > deadline:
            cause = hub.trouble or "not yet connected to the broker"
            raise LoadweaveError(f"the aggregator cannot serve a run: {cause}")
        time.sleep(POLL_S)
