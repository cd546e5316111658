"""The market documents of ENTSO-E's transparency platform: prices, load and generation."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise
from xml.etree.ElementTree import Element

from loadweave.errors import InputError
from loadweave.readers.stamps import duration_minutes
from loadweave.readers.table import Column, Conventions, Reading, StatedUnit, Table, check_series_count

_UNITS: dict[tuple[str, str], StatedUnit] = {
    ("price", "MWH"): "per_mwh",
    ("price", "KWH"): "per_kwh",
    ("quantity", "MAW"): "mw",
    ("quantity", "MWH"): "mwh",
}
_LABELS = ("in_Domain.mRID", "inBiddingZone_Domain.mRID", "outBiddingZone_Domain.mRID", "MktPSRType/psrType")
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_STEPPED = "A03"  # The kind of curve whose points hold until the next.

_Span = tuple[datetime, datetime]


def read_entsoe(root: Element) -> Table:
    if not root.findall("TimeSeries"):
        raise InputError(f"is ENTSO-E's answer with no series: {root.findtext('Reason/text', '')[:300]!r}")
    found: dict[tuple[str, StatedUnit], dict[float, list[Element]]] = {}
    stepped = set()
    for series in root.iterfind("TimeSeries"):
        for period in series.iterfind("Period"):
            found.setdefault(_name_and_unit(series), {}).setdefault(_minutes(period), []).append(period)
            if series.findtext("curveType", "").strip() == _STEPPED:
                stepped.add(period)
    check_series_count(len(found))

    def readings(periods: list[Element]) -> Iterator[Reading]:
        return (reading for period in periods for reading in _readings(period, period in stepped))

    columns = []
    for (name, unit), by_step in found.items():
        # Resolutions that follow one another are one series. Those for the same time are rivals.
        if _overlap([list(map(_span, periods)) for periods in by_step.values()]):
            parts = {f"{name} {minutes:g} min": periods for minutes, periods in by_step.items()}
        else:
            parts = {name: [period for periods in by_step.values() for period in periods]}
        columns += [Column(label, unit, partial(readings, periods)) for label, periods in parts.items()]
    mains = ("Sequence 1",) if any("Sequence 1" in name for name, _ in found) else ()
    return Table(columns, Conventions(timezone="UTC", exact_ends=True, main_columns=mains))


def _name_and_unit(series: Element) -> tuple[str, StatedUnit]:
    kind = "price" if series.find("price_Measure_Unit.name") is not None else "quantity"
    measure = series.findtext(f"{kind}_Measure_Unit.name", "").strip().upper()
    parts = [kind, *(series.findtext(label, "").strip() for label in _LABELS)]
    if kind == "price":
        is_intraday = series.findtext("contract_MarketAgreement.type", "").strip() == "A07"
        parts.append(f"{'Intraday' if is_intraday else 'Sequence'} {series.findtext(_SEQUENCE, '1').strip()}")
    elif (business := series.findtext("businessType", "").strip()) and series.find(_LABELS[2]) is not None:
        parts.append(f"consumption {business}")
    return " ".join(filter(None, parts)), _UNITS.get((kind, measure))


def _minutes(period: Element) -> float:
    resolution = period.findtext("resolution", "").strip()
    if not (minutes := duration_minutes(resolution)):
        raise InputError(f"has the resolution {resolution[:20]!r}; minutes or hours, such as PT15M, would do")
    return minutes


def _span(period: Element) -> _Span:
    try:
        start, end = (
            datetime.fromisoformat(period.findtext(f"timeInterval/{edge}", "").strip())
            for edge in ("start", "end")
        )
    except ValueError:
        raise InputError("has a Period with no start and end such as 2026-01-14T23:00Z") from None
    return start.replace(tzinfo=start.tzinfo or UTC), end.replace(tzinfo=end.tzinfo or UTC)


def _overlap(kinds: list[list[_Span]]) -> bool:
    spans = sorted((span, kind) for kind, own in enumerate(kinds) for span in own)
    return any(one != other and start < end for ((_, end), one), ((start, _), other) in pairwise(spans))


def _readings(period: Element, stepped: bool) -> Iterator[Reading]:
    """A reading's "line" is its position in its period."""
    (start, end), step = _span(period), timedelta(minutes=_minutes(period))
    past_last, points = (end - start) // step + 1, []
    for point in period.iterfind("Point"):
        position = point.findtext("position", "").strip()
        if not (position.isdecimal() and len(position) < 9 and 0 < int(position) < past_last):
            raise InputError(f"has the position {position[:20]!r} in a period of {past_last - 1} steps")
        points.append(
            (int(position), (point.findtext("price.amount") or point.findtext("quantity", "")).strip())
        )
    for (first, value), (following, _) in pairwise([*sorted(points), (past_last, "")]):
        steps = max(following - first, 1) if stepped else 1
        # A step each, since an energy is that of one step.
        for at in range(first - 1, first - 1 + steps):
            yield Reading(
                first, (start + at * step).isoformat(), (start + (at + 1) * step).isoformat(), value
            )
