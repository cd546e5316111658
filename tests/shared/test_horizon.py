import pytest

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.validation import validate


@pytest.mark.parametrize(("day", "end", "slots"), [("03-29", "03-30", 92), ("10-25", "10-26", 100)])
def test_a_day_with_a_clock_change(day, end, slots):
    horizon = Horizon(
        start=f"2026-{day}T00:00", end=f"2026-{end}T00:00", slot_minutes=15, timezone="Europe/Berlin"
    )
    assert horizon.slots == slots
    assert Horizon.model_validate_json(horizon.model_dump_json()) == horizon


def test_a_fixed_offset_as_the_zone_moves_into_the_start():
    horizon = Horizon(start="2026-01-15T00:00Z", slot_minutes=60, slots=1, timezone="UTC-3:30")
    assert (horizon.start.isoformat(), horizon.timezone) == ("2026-01-14T20:30:00-03:30", None)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"start": "2026-01-15T00:00"}, "no UTC offset"),
        ({"start": "2026-10-25T02:30", "timezone": "Europe/Berlin"}, "falls in a clock change"),
        ({"start": "15/01/2026"}, "such as 2026-01-15T12:00"),
        ({"timezone": "europe/wien/x"}, "is not a time zone"),
        ({"timezone": "Viena"}, "such as Europe/Vienna"),
        ({"end": "2026-01-15T01:30Z"}, "whole slots"),
        ({"end": "2026-01-15T02:00Z"}, "end makes 2 slots"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(InputError, match=message):
        validate(Horizon, {"start": "2026-01-15T00:00Z", "slot_minutes": 60, "slots": 1} | fields)
