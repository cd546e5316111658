"""Days of the week, as people write them: `mon`, `Saturday`, `mon-fri`, `sat,sun`."""

import re
from typing import Annotated

from pydantic import BeforeValidator

NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_FULL = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def weekday(name: str) -> int:
    """0 for Monday."""
    word = name.strip().lower()
    for number, full in enumerate(_FULL):
        if len(word) >= 3 and full.startswith(word):
            return number
    raise ValueError(f"{name!r:.40} is not a day of the week; mon to sun would do, or a span such as mon-fri")


def weekdays(text: str) -> list[int]:
    """A span may run over the weekend, as `fri-mon` does."""
    found: list[int] = []
    for part in text.split(","):
        ends = [weekday(end) for end in re.split("[-–]", part, maxsplit=1)]
        found += [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return found


def _names(value: object) -> tuple[str, ...]:
    parts = [value] if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or not parts or not all(isinstance(part, str) for part in parts):
        raise ValueError('must name days, such as "mon-fri" or ["sat", "sun"]')
    return tuple(NAMES[number] for number in sorted({day for part in parts for day in weekdays(part)}))


Days = Annotated[tuple[str, ...], BeforeValidator(_names)]
