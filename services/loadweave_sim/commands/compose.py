"""`loadweave compose`: the two jobs that docker-compose.yml runs around its services."""

import argparse
import time
from contextlib import suppress
from pathlib import Path

from loadweave.client import Client, UnreachableError
from loadweave.errors import LoadweaveError
from loadweave_aggregator.settings import Settings
from loadweave_sim import console, provision, showcase
from loadweave_sim.flags import add_setting

AGGREGATOR_WAIT_S = 300.0


def configure(parser: argparse.ArgumentParser) -> None:
    jobs = parser.add_subparsers(required=True, metavar="JOB")
    setup = jobs.add_parser("setup", help="generate the secrets and the fleet, unless that is done")
    setup.set_defaults(job=_setup)
    setup.add_argument("root", type=Path, help="holds a folder for each service")
    setup.add_argument("--agents", nargs="*", default=[], metavar="NAME", help="each serves one home")
    setup.add_argument("--gateways", nargs="+", required=True, metavar="NAME", help="they share the rest")
    add_setting(setup, "--homes", type=int, required=True, metavar="N", help="the fleet's size")

    first_day = jobs.add_parser("first-day", help="print a link; enrol and schedule a new fleet")
    first_day.set_defaults(job=_first_day)
    first_day.epilog = "It needs the aggregator's LOADWEAVE_DATA, and its LOADWEAVE_API_TOKEN if that is set."
    add_setting(first_day, "--url", required=True, help="the aggregator's address from here")
    add_setting(first_day, "--public-url", required=True, metavar="URL", help="its address from a browser")


def run(args: argparse.Namespace) -> int:
    args.job(args)
    return 0


def _setup(args: argparse.Namespace) -> None:
    provision.provide_database_password(args.root)
    is_new = provision.provide_fleet(args.root, args.homes, args.agents, args.gateways)
    print(f"{'Generated a' if is_new else 'Kept the'} fleet of {args.homes:,} homes.")


def _first_day(args: argparse.Namespace) -> None:
    _await_aggregator(args.url)  # It generates the token.
    settings = Settings.load()
    fleet_file = settings.data / provision.NEW_FLEET_FILE
    if fleet_file.exists():
        with Client(args.url, settings.token(), direct=True) as client:
            print(_schedule_new_fleet(client, fleet_file))
    url = args.public_url.replace("//0.0.0.0:", "//127.0.0.1:")  # Browsers refuse the wildcard address.
    print(f"Loadweave is up: {showcase.sign_in_link(url, settings.token())}")


def _await_aggregator(url: str) -> None:
    deadline, reason = time.monotonic() + AGGREGATOR_WAIT_S, None
    # Docker gives its proxy settings to every container, and no proxy can reach the stack's own network.
    with Client(url, token="none needed", direct=True) as client:
        while time.monotonic() < deadline:
            with suppress(UnreachableError):
                if (reason := client.health().reason) is None:
                    return
            time.sleep(0.25)
    raise LoadweaveError(f"the aggregator cannot serve a run: {reason or f'no answer from {url}'}")


def _schedule_new_fleet(client: Client, fleet_file: Path) -> str:
    fleet = provision.NewFleet.model_validate_json(fleet_file.read_bytes())
    for meter in fleet.meters:
        client.enrol(meter.name, meter.homes, password=meter.password, replace=True)
    showcase.store_network(client, fleet.first_day)
    id, homes = client.submit(showcase.on_stored_network(fleet.first_day)).id, fleet.first_day.min_homes
    # Only once, or the next start would admit a client that the operator has revoked.
    fleet_file.unlink()
    print(f"Enrolled {homes:,} homes. Their first day is run {id}.")
    if error := client.wait(id).error:
        return f"The first day was not scheduled: {error}"
    return console.summary(client.result(id, households=False), homes)
