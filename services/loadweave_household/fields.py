"""The kinds of value that a household's fields hold, and the errors that help to mend them."""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictFloat

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.series import Series, as_list, resolve

MAX_DEVICE_KW = 400
MAX_CONNECTION_KW = 1000
MAX_KWH = 2000
MAX_LEVELS = 20
MAX_PROFILE_SLOTS = 144
MAX_NAME_LENGTH = 100
MAX_MONEY = 1e6
MAX_ASSET = 1e6
"""In kW or kWh. The smaller sizes above only catch a mistaken unit, and do not apply to an asset."""

_is_asset = ContextVar("is_asset", default=False)


@contextmanager
def sizes_of(*, asset: bool) -> Iterator[None]:
    """Checks sizes as those of a home, or of the aggregator's own plant."""
    token = _is_asset.set(asset)
    try:
        yield
    finally:
        _is_asset.reset(token)


def _amount(most: float, unit: str, mistaken_for: str) -> Callable[[float], float]:
    def check(value: float) -> float:
        if value < 0:
            raise ValueError(f"is {value:g} {unit}; it must be 0 or more")
        if value > most and _is_asset.get():
            if value > MAX_ASSET:
                raise ValueError(f"is {value:g} {unit}; an asset may have up to {MAX_ASSET:g}")
        elif value > most:
            raise ValueError(
                f"is {value:g} {unit}, above the {most} {unit} that a home may have. "
                f"Were {mistaken_for} meant? That would be {value / 1000:g} {unit}"
            )
        return value

    return check


_power = _amount(MAX_DEVICE_KW, "kW", "watts")


def _powers(series: Series) -> Series:
    """Other forms of a series have no values until `resolve_kw` meets the horizon."""
    if isinstance(series, float):
        _power(series)
    elif isinstance(series, list) and series:
        _power(max(series))
        _power(min(series))
    return series


def resolve_kw(series: Series, horizon: Horizon, field: str) -> Floats:
    """A `PowerSeries` as one value per slot."""
    if isinstance(series, float):
        return np.full(horizon.slots, series)
    values = resolve(series, horizon, "kw", field)
    try:
        _powers(values.tolist())
    except ValueError as error:
        raise InputError(f"{field}: {error}") from None
    return values


def _text(name: str) -> str:
    if not name.strip():
        raise ValueError("is blank")
    if not name.isprintable() and any(unicodedata.category(each) in ("Cc", "Zl", "Zp") for each in name):
        raise ValueError(f"{name!r} holds a control character")
    return name


def _efficiency(share: float) -> float:
    if share > 1:
        raise ValueError(f"is {share:g}; it must be 1 at most. Was a percentage meant? 90% is 0.9")
    return share


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"has its minimum, {pair[0]:g}, above its maximum, {pair[1]:g}; write [min, max]")
    return pair


def check_celsius(series: Series) -> Series:
    """Other forms of a series have no values until they meet the horizon."""
    for value in [series] if isinstance(series, float) else series if isinstance(series, list) else ():
        if not -100 <= value <= 100:
            raise ValueError(f"is {value:g}; it should be from -100 to 100 °C")
    return series


def _ordered_series(pair: tuple[Series, Series]) -> tuple[Series, Series]:
    if isinstance(pair[0], float) and isinstance(pair[1], float):
        _ordered((pair[0], pair[1]))
    return pair


def _up_to(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError(f"has {len(value)} values; write [min, max], or the maximum alone")
    return (0, value) if isinstance(value, int | float) else value


Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH, coerce_numbers_to_str=True), AfterValidator(_text)]
Power = Annotated[StrictFloat, AfterValidator(_power)]
MeasuredEnergy = Annotated[StrictFloat, AfterValidator(_amount(MAX_ASSET, "kWh", "watt-hours"))]
"""A reading may come from an asset, so its device alone can say what is too much."""
PowerSeries = Annotated[Series, AfterValidator(_powers)]
PowerRange = Annotated[tuple[Power, Power], BeforeValidator(_up_to), AfterValidator(_ordered)]
"""`[min, max]`; a lone number is the maximum."""
Levels = Annotated[
    tuple[Annotated[StrictFloat, Field(ge=0.001), AfterValidator(_power)], ...],
    Field(min_length=1, max_length=MAX_LEVELS),
    BeforeValidator(as_list),
]
ConnectionLimit = Annotated[StrictFloat, AfterValidator(_amount(MAX_CONNECTION_KW, "kW", "watts"))]
Energy = Annotated[StrictFloat, AfterValidator(_amount(MAX_KWH, "kWh", "watt-hours"))]
Efficiency = Annotated[StrictFloat, Field(ge=0.01), AfterValidator(_efficiency)]
Discomfort = Annotated[StrictFloat, Field(ge=0, le=1e6)]
Minutes = Annotated[StrictFloat, Field(ge=0, le=1e6)]
Celsius = Annotated[StrictFloat, Field(ge=-100, le=100)]
CelsiusRange = Annotated[tuple[Celsius, Celsius], AfterValidator(_ordered)]
CelsiusSeries = Annotated[Series, AfterValidator(check_celsius)]
CelsiusSeriesRange = Annotated[tuple[CelsiusSeries, CelsiusSeries], AfterValidator(_ordered_series)]
Money = Annotated[StrictFloat, Field(ge=0, le=MAX_MONEY)]
