"""Flags that the environment can set too."""

import argparse
import os
import re
from typing import Any


def add_setting(parser: argparse.ArgumentParser, flag: str, *aliases: str, help: str, **options: Any) -> None:
    """Adds `--some-flag`, which takes its default from LOADWEAVE_SOME_FLAG."""
    variable = f"LOADWEAVE_{flag.removeprefix('--').replace('-', '_').upper()}"
    if value := os.environ.get(variable):
        options.update(default=value, required=False)
    parser.add_argument(flag, *aliases, help=f"{help} [{variable}]", **options)


def shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N, such as 2/4")
    return int(match[1]), int(match[2])
