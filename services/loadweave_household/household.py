"""A household as its owner describes it."""

from collections import Counter
from typing import Any, Self

from pydantic import Field, ModelWrapValidatorHandler, field_validator, model_validator

from loadweave.limits import MAX_DEVICES
from loadweave.model import Model
from loadweave_household.billing import OwnTariff
from loadweave_household.devices import AnyDevice
from loadweave_household.fields import ConnectionLimit, Name, PowerSeries, sizes_of


class Household(Model):
    """Its net power is its devices less the PV that it uses, within `[-max_export_kw, max_import_kw]`."""

    id: Name
    max_import_kw: ConnectionLimit
    max_export_kw: ConnectionLimit = 0.0
    pv_kw: PowerSeries = 0.0
    pv_curtailable: bool = True
    inverter_kw: ConnectionLimit | None = None
    """PV used, plus battery discharge, less battery charge, stays within ± this."""
    tariff: OwnTariff | None = None
    asset: bool = False
    """True for the aggregator's own battery, solar or wind. It may be of any size, and gets no payment."""
    devices: list[AnyDevice] = Field(default=[], max_length=MAX_DEVICES)

    @model_validator(mode="wrap")
    @classmethod
    def _sizes_suit_its_kind(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, dict) and data.get("asset") is True:
            with sizes_of(asset=True):
                return handler(data)
        return handler(data)

    @field_validator("devices")
    @classmethod
    def _names_differ(cls, devices: list[AnyDevice]) -> list[AnyDevice]:
        names = [device.name for device in devices]
        if len(set(names)) < len(names):
            name, count = Counter(names).most_common(1)[0]
            raise ValueError(f"the name {name!r} is repeated: {count} devices have it; give each its own")
        return devices
