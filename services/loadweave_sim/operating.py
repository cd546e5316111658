"""What the commands that talk to a running aggregator share: where it is, and its token."""

import argparse
import os
from pathlib import Path

from loadweave.client import Client
from loadweave.credentials import API_TOKEN_FILE, DEFAULT_DATA, read_secret
from loadweave.errors import InputError
from loadweave_sim.flags import add_setting


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The API token comes from LOADWEAVE_API_TOKEN, or else from DIR/{API_TOKEN_FILE}."
    add_setting(parser, "--url", default="http://127.0.0.1:8000", help="the aggregator's address")
    add_setting(parser, "--data", type=Path, default=DEFAULT_DATA, metavar="DIR", help="its data folder")


def client(args: argparse.Namespace) -> Client:
    token, token_file = os.environ.get("LOADWEAVE_API_TOKEN"), args.data / API_TOKEN_FILE
    if not token and not token_file.exists():
        raise InputError(
            f"there is no {token_file}; set LOADWEAVE_API_TOKEN, or give the aggregator's --data"
        )
    return Client(args.url, token or read_secret(token_file))
