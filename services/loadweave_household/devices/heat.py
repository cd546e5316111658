"""What heaters of rooms and of water have in common: a COP, and temperatures that vary with time."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, StrictFloat, Tag

from loadweave.errors import InputError
from loadweave.model import Floats
from loadweave.result import PlanWarning
from loadweave.series import Series, resolve
from loadweave.windows import Timeline
from loadweave_household.devices.base import TOLERANCE, Device, DeviceState, Session, Stretch, constant
from loadweave_household.fields import Celsius, check_celsius

Ratio = Annotated[StrictFloat, Field(ge=0.1, le=20)]
Points = tuple[tuple[float, float], ...]


def _rising(points: Points) -> Points:
    if any(colder[0] >= warmer[0] for colder, warmer in pairwise(points)):
        raise ValueError("must list [outdoor_c, cop] from the coldest to the warmest, each temperature once")
    return points


Cop = Annotated[
    Annotated[Ratio, Tag("number")]
    | Annotated[
        tuple[tuple[Celsius, Ratio], ...],
        Field(min_length=1, max_length=100),
        AfterValidator(_rising),
        Tag("points"),
    ],
    Discriminator(lambda value: "points" if isinstance(value, list | tuple) else "number"),
]
"""A number, or `[outdoor_c, cop]` pairs: interpolated, and flat beyond the ends."""


def cop_at(cop: float | Points, outdoor_c: Floats) -> Floats | None:
    """None if it is 1 throughout."""
    if isinstance(cop, tuple):
        return np.interp(outdoor_c, *np.array(cop).T)
    return None if cop == 1 else constant(cop, len(outdoor_c))


def resolve_c(series: Series, timeline: Timeline, field: str) -> Floats:
    if isinstance(series, float):
        return constant(series, timeline.slots)
    values = resolve(series, timeline.horizon, "c", field)
    try:
        check_celsius(values.tolist())
    except ValueError as error:
        raise InputError(f"{field}: {error}") from None
    return values


def resolve_range(range_c: tuple[Series, Series], timeline: Timeline) -> tuple[Floats, Floats]:
    low, high = resolve_c(range_c[0], timeline, "range_c[0]"), resolve_c(range_c[1], timeline, "range_c[1]")
    if not all(isinstance(end, float) for end in range_c) and (low > high).any():
        slot = int((low > high).argmax())
        raise InputError(
            f"range_c: its minimum, {low[slot]:g}, is above its maximum, {high[slot]:g}, "
            f"at {timeline.clock(slot)}"
        )
    return low, high


def faded_c(field: str, measured: DeviceState, stretch: Stretch, kept: float) -> float | None:
    """A measured temperature after a stretch, which leaves the share `kept` of its departure from plan."""
    value_c, before_c, after_c = (getattr(each, field) for each in (measured, stretch.before, stretch.after))
    if value_c is None or before_c is None or after_c is None:
        return value_c if stretch.soon else None
    return after_c + kept * (value_c - before_c)


def judge_range(
    device: Device,
    timeline: Timeline,
    session: Session,
    range_c: tuple[Series, Series],
    values_c: list[float],
) -> list[PlanWarning]:
    """A session's warning, from the temperature at the end of each of its slots."""
    low, high = (end[session.first : session.stop].tolist() for end in resolve_range(range_c, timeline))
    # It need only begin within the widest range, since a setback may just be ending.
    edges = zip([min(low), *low], [session.initial, *values_c], [max(high), *high], strict=True)
    missed = {
        edge: each
        for edge, each in enumerate(edges)
        if not each[0] - TOLERANCE <= each[1] <= each[2] + TOLERANCE
    }
    if not missed:
        return []
    distances = {edge: max(least - value, value - most) for edge, (least, value, most) in missed.items()}
    worst = max(distances, key=distances.__getitem__)
    least, value, most = missed[worst]
    ends = {session.first + edge - 1: distance for edge, distance in distances.items() if edge}
    degree_hours = sum(ends.values()) * timeline.slot_hours
    message = (
        f"is at {value:.1f} °C at {timeline.clock(session.first + worst)}, and spends "
        f"{degree_hours:.3g} degree-hours outside {least:g} to {most:g} °C"
    )
    return [device.warning("comfort_out_of_range", message, degree_hours, list(ends))]
