"""`loadweave aggregator`: the service."""

import argparse
import gc
from pathlib import Path

from loadweave import lifetime, logs
from loadweave_sim.stack import use_one_blas_thread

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


def run(args: argparse.Namespace) -> int:
    lifetime.follow_parent()
    logs.configure()
    use_one_blas_thread()
    gc.disable()  # Importing makes no garbage, and collecting meanwhile would slow the start.
    from loadweave_aggregator.server import serve
    from loadweave_aggregator.settings import Settings

    gc.freeze()
    gc.enable()
    serve(Settings.load(**{name: getattr(args, name) for name in _FLAGS}))
    return 0
