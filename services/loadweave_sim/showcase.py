"""What the demo and the compose stack both show at first: a generated fleet, and a link to the dashboard."""

from datetime import datetime, timedelta
from urllib.parse import quote

from loadweave_sim.generate import Json, generate


def first_day(homes: int) -> Json:
    """A scenario from the next noon, so that the day holds the whole night in which cars charge."""
    noon = (datetime.now() + timedelta(hours=12)).replace(hour=12, minute=0, second=0, microsecond=0)
    return generate(homes, seed=1, start=noon.astimezone(), mix="present-day")


def sign_in_link(url: str, token: str) -> str:
    return f"{url}/#token={quote(token, safe='')}"
