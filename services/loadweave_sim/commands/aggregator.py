"""`loadweave aggregator`: the service."""

import argparse
import gc
import os
from pathlib import Path
from typing import NoReturn

from loadweave import lifetime, logs
from loadweave_sim.stack import BROKER_LOGIN, inherited, use_one_blas_thread

_FLAGS = {
    "host": (str, "the address to listen on; by default 127.0.0.1"),
    "port": (int, "by default 8000"),
    "data": (Path, "the folder for the SQLite database and generated secrets; by default loadweave-data"),
    "database_url": (str, "sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME"),
    "broker": (str, "mqtt://HOST[:PORT], or mqtts:// for TLS; by default mqtt://127.0.0.1:1883"),
    "broker_passwords": (Path, "keep the broker's password file, at this path, in step with the meters"),
    "schedules": (Path, "a JSON or YAML file of runs that recur; only these may take prices from files"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The other settings come from the environment alone: see docs/operations.md."
    for name, (kind, help) in _FLAGS.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=kind, help=f"{help} [LOADWEAVE_{name.upper()}]"
        )
    parser.add_argument("--once", type=Path, metavar="DIR", help=argparse.SUPPRESS)  # For `loadweave run`.


def run(args: argparse.Namespace) -> int:
    lifetime.follow_parent()
    logs.configure()
    use_one_blas_thread()
    gc.disable()  # Importing makes no garbage, and collecting meanwhile would slow the start.
    if args.once:
        _serve_once(args.once)
    from loadweave_aggregator.server import serve
    from loadweave_aggregator.settings import Settings

    gc.freeze()
    gc.enable()
    serve(Settings.load(**{name: getattr(args, name) for name in _FLAGS}))
    return 0


def _serve_once(folder: Path) -> NoReturn:
    from loadweave.credentials import read_secret
    from loadweave.link import Endpoint
    from loadweave_aggregator.once import serve_once

    gc.freeze()
    gc.enable()
    given = inherited("BROKER", *BROKER_LOGIN)
    password_file, ca_file = given.get("BROKER_PASSWORD_FILE"), given.get("BROKER_CA_FILE")
    endpoint = Endpoint.parse(
        given["BROKER"],
        username=given.get("BROKER_USERNAME"),
        password=given.get("BROKER_PASSWORD")
        or (read_secret(Path(password_file)) if password_file else None),
        ca_file=Path(ca_file) if ca_file else None,
    )
    serve_once(folder, endpoint)
    os._exit(0)
