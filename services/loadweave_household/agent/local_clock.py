"""A home's own clock, for when no commit names one."""

from datetime import datetime, time, timedelta

from loadweave.horizon import Horizon, time_zone
from loadweave.problem import Problem


def local_day(now: datetime, timezone: str | None) -> Problem:
    """Today by the hour. Without a `timezone`, the machine's clock is the local one."""
    local = now.astimezone(time_zone(timezone) if timezone else None)
    start, end = (datetime.combine(local + timedelta(days), time(), local.tzinfo) for days in (0, 1))
    hours = -int((start.timestamp() - end.timestamp()) // 3600)
    return Problem(horizon=Horizon(start=start, slot_minutes=60, slots=hours, timezone=timezone))
