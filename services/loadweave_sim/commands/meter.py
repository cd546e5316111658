"""`loadweave meter`: enrol, list and revoke meters on a running aggregator."""

import argparse
from itertools import count
from pathlib import Path

from loadweave.client import Client
from loadweave.credentials import read_secret
from loadweave.errors import InputError
from loadweave.limits import MAX_PAGE
from loadweave_sim import operating
from loadweave_sim.flags import shard


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    enrol = actions.add_parser("enrol", aliases=["enroll"], help="admit a meter, and print its login as JSON")
    enrol.add_argument("name")
    homes = enrol.add_mutually_exclusive_group().add_argument
    homes("--homes", nargs="+", metavar="ID", help="its homes' ids; by default its own name")
    homes("--fleet", type=Path, metavar="FILE", help="take the ids from a gateway's file; only they are sent")
    enrol.add_argument("--shard", type=shard, metavar="I/N", help="of that file, as the gateway is given it")
    enrol.add_argument(
        "--limit-kw", type=float, metavar="KW", help="the most that one home may import or export"
    )
    enrol.add_argument("--password-file", type=Path, metavar="FILE", help="use this password, not a new one")
    enrol.add_argument("--replace", action="store_true", help="even if it is enrolled already")
    revoke = actions.add_parser("revoke", help="shut a meter out")
    revoke.add_argument("name")
    listing = actions.add_parser("list", help="show the enrolled meters")
    for action, act in ((enrol, _enrol), (revoke, _revoke), (listing, _list)):
        action.set_defaults(act=act)
        operating.add_flags(action)


def run(args: argparse.Namespace) -> int:
    with operating.client(args) as client:
        args.act(client, args)
    return 0


def _enrol(client: Client, args: argparse.Namespace) -> None:
    password = args.password_file and read_secret(args.password_file)
    homes = args.homes
    if args.fleet:
        from loadweave_sim.hosted_file import shard_ids  # The device models are slow to import.

        homes = shard_ids(args.fleet, *args.shard or (1, 1))
    elif args.shard:
        raise InputError("--shard: needs --fleet")
    login = client.enrol(args.name, homes, limit_kw=args.limit_kw, password=password, replace=args.replace)
    print(login.model_dump_json())


def _revoke(client: Client, args: argparse.Namespace) -> None:
    client.revoke(args.name)


def _list(client: Client, args: argparse.Namespace) -> None:
    print(f"{'name':32} {'homes':>7} {'limit kW':>10}  enrolled")
    for offset in count(0, MAX_PAGE):
        page = client.meters(limit=MAX_PAGE, offset=offset)
        for meter in page.items:
            enrolled = f"{meter.enrolled_at:%Y-%m-%d %H:%M} UTC"
            print(f"{meter.name:32} {meter.homes:>7} {meter.limit_kw:>10g}  {enrolled}")
        if offset + MAX_PAGE >= page.total:
            return
