"""`loadweave demo`: a generated fleet behind a broker and an aggregator, which stay up."""

import argparse
import hashlib
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import quote

import orjson
from filelock import FileLock, Timeout

from loadweave.atomic import write_atomically
from loadweave.client import ApiError
from loadweave.credentials import DEFAULT_DATA
from loadweave.documents import read_document
from loadweave.errors import InputError, LoadweaveError
from loadweave.problem import RunOptions
from loadweave_aggregator.settings import Settings
from loadweave_sim import console, launch
from loadweave_sim.flags import add_setting
from loadweave_sim.generate import generate
from loadweave_sim.stack import Stack, inherited, use_one_blas_thread

DEFAULT_HOMES = 200
_TUNABLE = [name.upper() for name in Settings.model_fields if not name.startswith(("broker", "host"))]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--homes", type=int, metavar="N", help=f"by default as before, and at first {DEFAULT_HOMES}"
    )
    add_setting(parser, "--port", type=int, default=8000, metavar="P", help="of the API; 0 for any free one")
    add_setting(parser, "--data", type=Path, default=DEFAULT_DATA, metavar="DIR", help="keep everything here")


def run(args: argparse.Namespace) -> int:
    use_one_blas_thread()
    if not 0 <= args.port <= 65535:
        raise InputError(f"--port: is {args.port}; 0 to 65535 would do")
    args.data.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        with FileLock(args.data / "demo.lock", timeout=0), suppress(KeyboardInterrupt):
            _serve(args.data, args.port, args.homes)
    except Timeout:
        raise LoadweaveError(f"another demo is using {args.data}; stop it, or give another --data") from None
    return 0


def _serve(data: Path, port: int, homes: int | None) -> None:
    fleet_file = data / "fleet.json"
    homes = _ensure_fleet(fleet_file, homes)
    # One gateway solves every home in turn, and may have to compile first.
    settings = {"ROUND_DEADLINE_S": str(30 + homes // 100), "WAIT_S": "300", "LEASE_S": "3"} | inherited(
        *_TUNABLE
    )
    gateway = {"STATE_DIR": str(data / "gateway")}
    with Stack(
        data, fleet_file, port=port, token=settings.get("API_TOKEN"), aggregator=settings, gateway=gateway
    ) as stack:
        request, ids = launch.read_request(fleet_file, RunOptions())
        with launch.connect(stack, ids) as client:
            print(f"Loadweave is up, with {homes:,} homes: {stack.url}/#token={quote(stack.token, safe='')}")
            print(f"Broker: {stack.broker}\nData, secrets and logs: {data}\n", flush=True)
            # After a restart the same key finds the first day again, finished or not.
            key = f"demo-{hashlib.sha256(request.model_dump_json().encode()).hexdigest()}"
            try:
                print(console.summary(launch.follow(client, request, key), homes))
            except ApiError as error:
                print(f"The first day was not scheduled: {error}")
        print("\nPress Ctrl-C to stop.", flush=True)
        stack.broken.wait()
        raise stack.failure()


def _ensure_fleet(path: Path, homes: int | None) -> int:
    """Keeps the stored fleet unless another size is asked for. Returns the size."""
    stored = read_document(path) if path.exists() else None
    if isinstance(stored, dict) and homes in (None, size := len(stored.get("households", ()))):
        return size
    homes = DEFAULT_HOMES if homes is None else homes
    # From noon, the day holds the whole night in which cars charge.
    next_noon = (datetime.now() + timedelta(hours=12)).replace(hour=12, minute=0, second=0, microsecond=0)
    write_atomically(path, orjson.dumps(generate(homes, seed=1, start=next_noon.astimezone())))
    return homes
