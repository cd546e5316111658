"""The `loadweave` command. Only the chosen command's module is imported, which keeps start-up short."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from loadweave.errors import InputError, LoadweaveError
from loadweave.interrupts import interruptible

COMMANDS = {
    "run": "schedule a scenario once",
    "demo": "start a generated fleet, schedule a day and stay up",
    "generate": "draw a fleet from the paper's ranges",
    "series": "print a price, meter or weather file as a scenario would read it",
    "report": "write a result as one HTML page, or as CSV",
    "bench": "measure quality, rounds, time and memory",
    "aggregator": "serve the HTTP API and drive runs",
    "agent": "serve one household",
    "gateway": "serve many households on one connection",
    "broker": "serve the embedded MQTT broker",
    "logins": "keep a broker's password file in step with the aggregator's database",
    "meter": "enrol, list and revoke meters",
    "network": "import a grid, and check or store a network",
    "compose": "set up the compose stack, and schedule its first day",
    "compile": "compile the fast solver ahead of its first use",
}


def _version() -> str:
    from importlib.metadata import version  # Slow to import.

    return version("loadweave")


def script() -> NoReturn:
    """`main`, without the interpreter's tidying up, which after a large run takes a second."""
    is_run, status = sys.argv[1:2] == ["run"], 1
    with suppress(KeyboardInterrupt), interruptible(signal.SIGINT):
        status = main(may_fork=is_run)
    if not is_run:
        sys.exit(status)
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)


def main(argv: Sequence[str] | None = None, *, may_fork: bool = False) -> int:
    """Copies of a program that calls this could hold anything, so only `script` lets it fork."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="loadweave", description="Coordinate homes' electricity use.")
    parser.add_argument("--version", action="version", version=_version() if "--version" in words else "")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(
                name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
            )
            if words[:1] == [name]:
                module = import_module(f"loadweave_sim.commands.{name}")
                module.configure(command)
                command.set_defaults(handler=module.run)
        args = parser.parse_args(words)
        args.command = main if may_fork else None
        return int(args.handler(args))
    except (LoadweaveError, OSError) as error:
        print(f"loadweave: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 1
