"""Result files."""

import gzip
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import orjson

from loadweave.atomic import replace_file
from loadweave.result import Result


def write_result(result: Result, path: str | PathLike[str], households: Sequence[Any] | None = None) -> None:
    """Write JSON, gzipped if the name ends in `.gz`. `households` is JSON data in place of its own."""
    if households is None:
        households = [plan.model_dump(exclude_none=True) for plan in result.households]
    content = orjson.dumps(
        result.model_dump(mode="json", exclude={"households"}) | {"households": households}
    )
    replace_file(Path(path), gzip.compress(content, 1) if Path(path).suffix == ".gz" else content)
