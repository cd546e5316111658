"""A meter's running total: telling it from the energy of each interval, and taking its rises."""

import numpy as np

from loadweave.doubts import warn
from loadweave.errors import InputError
from loadweave.horizon import DAY_S
from loadweave.model import Floats
from loadweave.readers.table import option
from loadweave.readers.timeline import Timeline
from loadweave.readers.units import Conversion
from loadweave.series_files import FileOptions

_MOSTLY = 0.85  # Of its changes are rises. A total that starts again each day still has this many.
_NEARLY_ALWAYS = 0.95
_ENOUGH_CHANGES = 12
_LARGE_KWH = 50
_LEVEL_TO_CHANGE = 20
_STILL_LEVEL_TO_CHANGE = 200  # A meter that solar turns backwards rises and falls, but far above zero.
_JUMP = 10  # Times a usual rise.


def rising_days(values: Floats, wall_s: Floats) -> float:
    """For how long it all but never falls, or 0. No load does that for a whole day."""
    known = ~np.isnan(values)
    changes = _changes(values[known])
    if len(changes) < _ENOUGH_CHANGES or np.mean(changes > 0) < _NEARLY_ALWAYS:
        return 0.0
    return float(np.ptp(wall_s[known]) / DAY_S)


def is_running_total(values: Floats, wall_s: Floats, conversion: Conversion, options: FileOptions) -> bool:
    """Where the signs are not beyond doubt, the user is asked."""
    if options.energy == "cumulative" and not conversion.is_energy:
        raise InputError(f"{option('energy')} is cumulative, but the column's unit is not kwh, wh or mwh")
    if options.energy or conversion.quantity != "kw":
        return options.energy == "cumulative"
    known, days = values[~np.isnan(values)], rising_days(values, wall_s)
    if conversion.is_energy:
        has_nights = days >= 1 and np.median(np.abs(np.diff(wall_s))) < DAY_S - 3600
        if has_nights and np.percentile(known, 10) > _LEVEL_TO_CHANGE * np.median(np.abs(_changes(known))):
            warn("The energy keeps rising, so it is read as a meter's running total")
            return True
        if (has_nights and days >= 2) or _may_be_total(known, conversion):
            raise InputError(
                "its energy rises like a meter's running total; "
                f"set {option('energy')} to cumulative or interval"
            )
    if days >= 1:
        remedy = f"{option('energy')} to cumulative" if conversion.is_energy else f"{option('unit')} to kwh"
        warn(f"The values keep rising, like a meter's running total; if they are one, set {remedy}")
    return False


def _changes(values: Floats) -> Floats:
    steps = np.diff(values)
    return steps[steps != 0]


def _may_be_total(values: Floats, conversion: Conversion) -> bool:
    changes = _changes(values)
    if len(values) < 4 or not len(changes):
        return False
    level, usual = np.median(values), np.median(np.abs(changes))
    is_large = level / conversion.divisor > _LARGE_KWH
    if is_large and level > _LEVEL_TO_CHANGE * usual and np.sum(changes < 0) <= len(changes) // 4:
        return True
    if is_large and level > _STILL_LEVEL_TO_CHANGE * usual and conversion.divisor >= 1:
        return True
    falls = np.flatnonzero(np.diff(values) < 0)
    starts_again = len(falls) > 0 and bool(np.all(values[falls + 1] <= values[falls] / 4))
    return starts_again and len(changes) >= _ENOUGH_CHANGES and bool(np.mean(changes > 0) >= _MOSTLY)


def rises(totals: Timeline) -> Timeline:
    """The energy between a meter's readings. A missed reading loses none: the next one includes it."""
    if len(totals.conflicts) > len(totals.values) / 10:
        raise InputError(f"{totals.faults[min(totals.conflicts)]}; keep one meter's readings")
    known = ~np.isnan(totals.values)
    times, lines, levels = totals.ends[known], totals.lines[known][1:], totals.values[known]
    if len(levels) < 2:
        raise InputError("has fewer than two readings of the running total")
    steps = np.diff(levels)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    falls, changed = np.flatnonzero(steps < 0), np.flatnonzero(steps)
    are_rare = len(falls) <= (1 - _MOSTLY) * len(changed)
    faults = {}
    for row in falls.tolist():
        if are_rare and -steps[row] <= usual and -steps[row] < levels[row] / 100:
            warn(
                f"The running total dips by {-steps[row]:.3g} at line {lines[row]}; that counts as no energy"
            )
            steps[row] = 0.0
            continue
        faults[row] = f"the running total falls at line {lines[row]}"
        # A reading that drops out, or leaps, makes a false rise beside the fall.
        at = np.searchsorted(changed, row)
        for other in changed[max(at - 1, 0) : at + 2].tolist():
            if steps[other] > max(-0.9 * steps[row], _JUMP * usual):
                faults[other] = f"the running total leaps at line {lines[other]}"
    steps[list(faults)] = np.nan
    return Timeline(totals.quantity, times[:-1], times[1:], steps, lines, faults)
