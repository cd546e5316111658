"""Flags that the environment can set too."""

import argparse
import os
from typing import Any


def add_setting(parser: argparse.ArgumentParser, flag: str, *aliases: str, help: str, **options: Any) -> None:
    """Adds `--some-flag`, which takes its default from LOADWEAVE_SOME_FLAG."""
    variable = f"LOADWEAVE_{flag.removeprefix('--').replace('-', '_').upper()}"
    if value := os.environ.get(variable):
        options.update(default=value, required=False)
    parser.add_argument(flag, *aliases, help=f"{help} [{variable}]", **options)
