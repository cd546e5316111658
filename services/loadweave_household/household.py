"""A household as its owner describes it."""

from collections import Counter

from pydantic import Field, field_validator

from loadweave.limits import MAX_DEVICES
from loadweave.model import Model
from loadweave_household.devices import AnyDevice
from loadweave_household.fields import ConnectionLimit, Name, PowerSeries


class Household(Model):
    """Its net power is its devices less the PV that it uses, within `[-max_export_kw, max_import_kw]`."""

    id: Name
    max_import_kw: ConnectionLimit
    max_export_kw: ConnectionLimit = 0.0
    pv_kw: PowerSeries = 0.0
    pv_curtailable: bool = True
    devices: list[AnyDevice] = Field(default=[], max_length=MAX_DEVICES)

    @field_validator("devices")
    @classmethod
    def _names_differ(cls, devices: list[AnyDevice]) -> list[AnyDevice]:
        names = [device.name for device in devices]
        if len(set(names)) < len(names):
            name, count = Counter(names).most_common(1)[0]
            raise ValueError(f"the name {name!r} is repeated: {count} devices have it; give each its own")
        return devices
