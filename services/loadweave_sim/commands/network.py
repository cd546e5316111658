"""`loadweave network`: import a grid, check a network file, and store one in an aggregator."""

import argparse
import sys
from pathlib import Path

import orjson

from loadweave.atomic import write_atomically
from loadweave.decoding import naming
from loadweave.errors import InputError, LoadweaveError
from loadweave.network import Network
from loadweave.network.formats import read_network
from loadweave.schedule_csv import text_csv
from loadweave.validation import validate
from loadweave_sim import operating
from loadweave_sim.console import count

_FILES = ("grid.json", "connections.csv", "ids.csv", "network.json")


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    importing = actions.add_parser("import", help="turn a pandapower file into a grid and its connections")
    importing.set_defaults(act=_import)
    add = importing.add_argument
    add("file", type=Path, help="as pandapower.to_json writes it; each load becomes a home")
    add("--out", type=Path, required=True, metavar="DIR", help=f"gets {', '.join(_FILES)}")
    add(
        "--voltage-pu",
        type=float,
        nargs=2,
        default=[0.9, 1.1],
        metavar=("LOW", "HIGH"),
        help="by default 0.9 1.1",
    )
    add("--keep", nargs="+", default=[], metavar="NAME", help="loads that are no homes, such as 'school*'")
    add("--balanced", action="store_true", help="give no home a phase")
    add("--drop-generators", action="store_true", help="leave out solar and stores, which homes bring along")
    add("--replace", action="store_true", help="even if those files are there already")

    show = actions.add_parser("show", help="check a network file, and print it as the API takes it")
    show.set_defaults(act=_show)
    put = actions.add_parser("put", help="store a network file in an aggregator")
    delete = actions.add_parser("delete", help="remove a stored network")
    for action in (put, delete):
        action.add_argument("name")
    for action in (show, put):
        action.add_argument("file", type=Path, help="JSON or YAML, with `groups`, `grid` or both")
    listing = actions.add_parser("list", help="show the stored networks")
    for action, act in ((put, _put), (delete, _delete), (listing, _list)):
        action.set_defaults(act=act)
        operating.add_flags(action)


def run(args: argparse.Namespace) -> int:
    args.act(args)
    return 0


def _import(args: argparse.Namespace) -> None:
    try:
        from loadweave_sim.pandapower_files import import_grid
    except ImportError:
        raise LoadweaveError("importing needs its converter: pip install 'loadweave[pandapower]'") from None
    if not args.replace and (taken := [name for name in _FILES if (args.out / name).exists()]):
        raise InputError(
            f"--out: {args.out / taken[0]} is there already; name another folder, or add --replace"
        )
    found = import_grid(
        args.file,
        keep=args.keep,
        balanced=args.balanced,
        drop_generators=args.drop_generators,
        notify=lambda line: print(line, file=sys.stderr),
    )
    with naming(args.file):
        grid = {"data": found.data, "voltage_pu": args.voltage_pu, "connections": found.connections}
        validate(Network, {"grid": grid}).check_grid()
    places = [(home, place["node"], place["phase"] or "") for home, place in found.connections.items()]
    grid = {"file": _FILES[0], "voltage_pu": args.voltage_pu, "connections": {"file": _FILES[1]}}
    contents = (
        orjson.dumps(found.data),
        text_csv([("home", "node", "phase"), *places]),
        text_csv([("id", "table", "index", "name"), *found.origins]),
        orjson.dumps({"grid": grid}, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE),
    )
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        for name, content in zip(_FILES, contents, strict=True):
            write_atomically(args.out / name, content, mode=0o644)
    except OSError as error:
        raise InputError(f"--out: cannot write in {args.out}: {error.strerror}") from None
    nodes = count(len(found.data["data"]["node"]), "node")
    print(f"Wrote {args.out / _FILES[3]}: {nodes}, {count(len(places), 'home')}.")
    print(f"The homes' ids are in {args.out / _FILES[1]}. Change them to those of your households.")


def _read(path: Path) -> Network:
    network = read_network(path)
    with naming(path):
        network.check_grid()
    return network


def _show(args: argparse.Namespace) -> None:
    print(_read(args.file).model_dump_json(exclude_none=True))


def _put(args: argparse.Namespace) -> None:
    network = _read(args.file)
    with operating.client(args) as client:
        print(client.put_network(args.name, network).model_dump_json())


def _delete(args: argparse.Namespace) -> None:
    with operating.client(args) as client:
        client.delete_network(args.name)


def _list(args: argparse.Namespace) -> None:
    with operating.client(args) as client:
        print(f"{'name':32} {'version':>7} {'groups':>7} {'connections':>11}  stored")
        for each in client.networks().items:
            connections = "no grid" if each.connections is None else each.connections
            stored = f"{each.stored_at:%Y-%m-%d %H:%M} UTC"
            print(f"{each.name:32} {each.version:>7} {each.groups:>7} {connections:>11}  {stored}")
