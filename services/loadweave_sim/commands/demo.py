"""`loadweave demo`: a generated fleet behind a broker and an aggregator, which stay up."""

import argparse
import hashlib
from contextlib import suppress
from pathlib import Path

import orjson
from filelock import FileLock, Timeout

from loadweave.atomic import write_atomically
from loadweave.client import ApiError, Client
from loadweave.credentials import DEFAULT_DATA
from loadweave.documents import read_document
from loadweave.errors import InputError, LoadweaveError
from loadweave.problem import RunOptions, RunRequest
from loadweave_aggregator.settings import Settings
from loadweave_sim import console, launch, showcase
from loadweave_sim.flags import add_setting
from loadweave_sim.stack import Stack, inherited, use_one_blas_thread

DEFAULT_HOMES = 200
_TUNABLE = [name.upper() for name in Settings.model_fields if not name.startswith(("broker", "host"))]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--homes", type=int, metavar="N", help=f"by default as before, and at first {DEFAULT_HOMES}"
    )
    add_setting(parser, "--port", type=int, default=8000, metavar="P", help="of the API; 0 for any free one")
    add_setting(parser, "--data", type=Path, default=DEFAULT_DATA, metavar="DIR", help="keep everything here")
    add_setting(parser, "--broker-port", type=int, default=0, metavar="P", help="by default any free one")


def run(args: argparse.Namespace) -> int:
    use_one_blas_thread()
    args.data.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        with FileLock(args.data / "demo.lock", timeout=0), suppress(KeyboardInterrupt):
            _serve(args)
    except Timeout:
        raise LoadweaveError(f"another demo is using {args.data}; stop it, or give another --data") from None
    return 0


def _serve(args: argparse.Namespace) -> None:
    fleet_file = args.data / "fleet.json"
    homes = _ensure_fleet(fleet_file, args.homes)
    # One gateway loads and solves every home, so its time grows with the fleet.
    settings = {"ROUND_DEADLINE_S": str(30 + homes // 100), "WAIT_S": "300", "LEASE_S": "3"}
    with Stack(
        args.data,
        fleet_file,
        port=args.port,
        broker_port=args.broker_port,
        aggregator=settings | inherited(*_TUNABLE),
        gateway={"STATE_DIR": str(args.data / "gateway")},
    ) as stack:
        request, ids = launch.read_request(fleet_file, RunOptions())
        with launch.connect(stack, ids) as client:
            link = showcase.sign_in_link(stack.url, stack.token)
            print(f"Loadweave is up, with {console.count(homes, 'home')}: {link}")
            print(f"Broker: {stack.broker}\nData, secrets and logs: {args.data}\n", flush=True)
            print(_first_day(client, request, args.data / "network-stored"))
        print("\nPress Ctrl-C to stop.", flush=True)
        stack.broken.wait()
        raise stack.failure()


def _first_day(client: Client, request: RunRequest, stored: Path) -> str:
    # After a restart the same key finds the run again, finished or not.
    key = f"demo-{hashlib.sha256(request.model_dump_json().encode()).hexdigest()}"
    try:
        # Only once for a fleet, or a restart would undo what the operator has made of it.
        if not stored.exists() or stored.read_text() != key:
            showcase.store_network(client, request)
            write_atomically(stored, key.encode())
        return console.summary(
            launch.follow(client, showcase.on_stored_network(request), key), request.min_homes
        )
    except (ApiError, InputError) as error:
        return f"The first day was not scheduled: {error}"


def _ensure_fleet(path: Path, homes: int | None) -> int:
    """Keeps the stored fleet unless another size is asked for. Returns the size."""
    stored = read_document(path) if path.exists() else None
    if isinstance(stored, dict) and homes in (None, size := len(stored.get("households", ()))):
        return size
    homes = DEFAULT_HOMES if homes is None else homes
    write_atomically(path, orjson.dumps(showcase.first_day(homes)))
    return homes
