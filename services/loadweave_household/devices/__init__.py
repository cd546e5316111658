"""The device types. Each module here that defines a `Device` with a `type` adds that type to the format."""

from functools import reduce
from importlib import import_module
from operator import or_
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from loadweave_household.devices.base import Device


def _types() -> list[type[Device]]:
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
    classes = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    return [
        each for each in dict.fromkeys(classes) if issubclass(each, Device) and "type" in each.model_fields
    ]


if TYPE_CHECKING:
    AnyDevice = Device
else:
    AnyDevice = Annotated[reduce(or_, _types()), Field(discriminator="type")]
