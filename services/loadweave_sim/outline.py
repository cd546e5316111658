"""A scenario without its devices. A gateway that has parsed the file leaves this for whoever started it."""

from pathlib import Path
from typing import Any

import orjson

from loadweave.atomic import write_atomically


def write_outline(scenario: Any, path: Path) -> None:
    """It is null unless JSON holds it exactly, and the reader then goes to the file itself."""
    try:
        outline = scenario | {"households": [{"id": each["id"]} for each in scenario["households"]]}
        content = orjson.dumps(outline)
        is_exact = orjson.loads(content) == outline
    except (KeyError, TypeError):
        is_exact = False
    write_atomically(path, content if is_exact else b"null")
