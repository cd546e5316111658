"""When each reading starts and ends, in Unix seconds."""

from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np

from loadweave.doubts import warn
from loadweave.errors import InputError
from loadweave.horizon import DAY_S, time_zone
from loadweave.model import Bools, Floats
from loadweave.readers.stamps import Stamps, parse_stamps
from loadweave.readers.table import Conventions, Reading, option
from loadweave.readers.typical import in_reference_year
from loadweave.readers.zones import both_instants, instants
from loadweave.series_files import Edge, FileOptions

# This many equal steps in a row are a change of resolution. Fewer are gaps.
_STEADY_STEPS = 4


def read_stamps(readings: Sequence[Reading], conventions: Conventions, options: FileOptions) -> list[Stamps]:
    """The readings' times, and their ends if the file gives them."""
    texts, lines = [reading.time for reading in readings], [reading.line for reading in readings]
    if has_ends := all(reading.end for reading in readings):
        texts, lines = texts + [reading.end for reading in readings], lines * 2
    wall_s, offset_s = parse_stamps(tuple(texts), tuple(lines), options.date_order, conventions.day_first)
    if conventions.whole_hours:
        wall_s = wall_s // 3600 * 3600
    return list(map(Stamps, np.split(wall_s, 1 + has_ends), np.split(offset_s, 1 + has_ends)))


def file_zone(stamps: Stamps, first: Reading, conventions: Conventions, options: FileOptions) -> tzinfo:
    """The clock of the stamps that have no offset. What the file states comes before the option."""
    name = conventions.timezone or options.timezone
    if name is None:
        if np.isnan(stamps.offset_s).any():
            raise InputError(
                f"times such as {first.time!r} state no time zone; set {option('timezone')} to their clock, "
                "such as Europe/Berlin, UTC or +10:00"
            )
        return UTC
    zone = time_zone(name)
    if conventions.timezone and options.timezone:
        own, given = (both_instants(stamps, clock)[0] for clock in (zone, time_zone(options.timezone)))
        if (own != given).any():
            warn(f"The file's times are in {name}, so the timezone {options.timezone} is not applied")
    return zone


def spans(
    stamps: list[Stamps], zone: tzinfo, conventions: Conventions, options: FileOptions
) -> tuple[Floats, Floats]:
    """Starts and ends, for readings in order of time. A start that the clock skipped is NaN."""
    if len(stamps) == 2:
        starts = instants(stamps[0], zone)
        if conventions.exact_ends:
            return starts, instants(stamps[1], zone)
        return starts, _stated_ends(starts, stamps[0], stamps[1], zone)
    wall_s, offset_s = stamps[0]
    if (options.stamps or conventions.stamps or _unstated_edge(wall_s)) == "start":
        starts = instants(stamps[0], zone)
        return starts, starts + _durations(starts, options.step_minutes)
    wall_s = wall_s + _closes_its_day(wall_s) * DAY_S
    # Around a clock change, an end is written either as the clock then stood, or as the start plus a step.
    step_s = _usual_step(np.unique(wall_s))
    trials = (instants(Stamps(wall_s - back_s, offset_s), zone) + back_s for back_s in (0, step_s))
    ends = max(trials, key=lambda trial: np.sum(np.diff(trial) == step_s))
    return ends - _durations(-ends, options.step_minutes), ends


def numbered_spans(
    readings: Sequence[Reading], days: Stamps, zone: tzinfo, minutes: float
) -> tuple[Floats, Floats]:
    """Of one day's periods, which are counted in elapsed time: a day has 23, 24 or 25 hours of them."""
    midnights = Stamps(days.wall_s[0] + np.array([0, DAY_S]), np.full(2, np.nan))
    start, end = both_instants(midnights, zone)[0]
    if len(readings) * minutes * 60 != end - start:
        raise InputError(
            f"has {len(readings)} periods of {minutes:g} minutes, but {readings[0].time} has "
            f"{(end - start) / 3600:g} hours in {zone}; check the file, and {option('timezone')}"
        )
    ends = start + np.array([reading.period for reading in readings]) * minutes * 60
    return ends - minutes * 60, ends


def in_any_year(stamps: list[Stamps], conventions: Conventions, options: FileOptions) -> list[Stamps]:
    """Moved to the reference year. An end at midnight goes with the day that it closes."""
    is_end = len(stamps) == 1 and (options.stamps or conventions.stamps) == "end"
    inside_s = stamps[0].wall_s - is_end
    shift_s = in_reference_year(inside_s) - inside_s
    return [Stamps(wall_s + shift_s, offset_s) for wall_s, offset_s in stamps]


def _closes_its_day(wall_s: Floats) -> Bools:
    """Where 00:00 follows the late evening of the same date, and so means 24:00."""
    since_previous = np.diff(wall_s, prepend=wall_s[0])
    return (wall_s % DAY_S == 0) & (since_previous > -DAY_S) & (since_previous <= 3600 - DAY_S)


def _usual_step(times: Floats) -> float:
    steps, counts = np.unique(np.diff(times), return_counts=True)
    return float(steps[np.argmax(counts)]) if len(steps) else 0.0


def _unstated_edge(wall_s: Floats) -> Edge:
    """A time starts its interval, unless the file runs from one step past midnight to a midnight."""
    times = np.unique(wall_s + _closes_its_day(wall_s) * DAY_S)
    if len(times) > 2 and times[-1] % DAY_S == 0 and times[0] % DAY_S == _usual_step(times):
        raise InputError(
            "its times begin one step after midnight and stop at midnight, so each may be the end of its "
            f"interval; set {option('stamps')} to end or start"
        )
    return "start"


def _durations(times: Floats, step_minutes: float | None) -> Floats:
    """How long each value lasts: until the next time, but no longer than the step around it."""
    known = np.unique(times[~np.isnan(times)])
    to_next = np.append(np.diff(known), np.inf)
    steps = np.full(len(known), step_minutes * 60) if step_minutes else _local_steps(known)
    durations = np.append(np.minimum(to_next, steps), np.nan)
    return durations[np.searchsorted(known, times)]


def _local_steps(times: Floats) -> Floats:
    advice = f"set {option('step_minutes')} to the longest that one value lasts"
    if len(times) < 2:
        raise InputError(f"has a single time, so no step; {advice}")
    gaps, usual = np.diff(times), _usual_step(times)
    if usual >= DAY_S - 3600:  # Days have 23 to 25 hours.
        return np.append(np.where(np.abs(gaps - usual) <= 3600, gaps, usual), usual)
    run_of = np.append(0, np.cumsum(gaps[1:] != gaps[:-1]))
    steady = np.bincount(run_of)[run_of] >= _STEADY_STEPS
    latest_steady = np.maximum.accumulate(np.where(steady, np.arange(len(gaps)), -1))
    steps = np.where(latest_steady < 0, gaps[steady][0] if steady.any() else usual, gaps[latest_steady])
    if np.mean(gaps % steps != 0) > 0.2:
        raise InputError(f"its times are not evenly spaced; {advice}")
    return np.append(steps, steps[-1])


def _stated_ends(starts: Floats, opens: Stamps, closes: Stamps, zone: tzinfo) -> Floats:
    # 23:00-00:00 under one date ends on the next.
    wraps = (closes.wall_s % DAY_S == 0) & (closes.wall_s // DAY_S == opens.wall_s // DAY_S)
    wall_s = closes.wall_s + wraps * DAY_S
    # 00:29:59 and 00:29 stand for 00:30.
    wall_s += wall_s % 60 == 59
    wall_s += 60 * ((wall_s % 300 == 240) & (opens.wall_s % 300 == 0))
    before, after = both_instants(Stamps(wall_s, closes.offset_s), zone)
    ends = np.where(before > starts, before, after)
    # Publishers get the end wrong beside a clock change, where a row is then given the usual length.
    lengths = ends - starts
    at_change = (before != after) | (before - wall_s != starts - opens.wall_s) | ~(lengths > 0)
    usual = np.median(lengths[~at_change]) if not at_change.all() else 3600
    return np.where(
        (lengths <= 0) | (at_change & (lengths == usual + 3600) & (usual <= 3600)), starts + usual, ends
    )
