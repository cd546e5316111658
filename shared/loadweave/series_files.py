"""How a scenario names a price, meter or weather file, and says what the file leaves open."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from loadweave.horizon import ZoneName
from loadweave.model import Model

Quantity = Literal["per_kwh", "kw", "c"]
Unit = Literal["per_mwh", "per_kwh", "cents_per_kwh", "kw", "w", "mw", "kwh", "wh", "mwh", "c", "f"]
Edge = Literal["start", "end"]


class FileOptions(Model):
    """What a file may leave unsaid."""

    column: str | Annotated[tuple[str, ...], Field(min_length=1, max_length=100)] | None = None
    """The column, meter channel or price area to read, by its name or by words of it. Several are summed."""
    time_column: str | None = None
    """The column of times, where there are several."""
    unit: Unit | None = None
    """The unit of the values in the file."""
    energy: Literal["interval", "cumulative"] | None = None
    """Whether energy is that of each interval, or a meter's running total."""
    timezone: ZoneName | None = None
    """The clock of times that have no UTC offset: an IANA name, or an offset such as +10:00."""
    stamps: Edge | None = None
    """Whether a row's time is the start or the end of its interval."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date such as 01/02/2026."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of a number such as 1,234."""
    sheet: str | None = None
    """The sheet of a workbook, or the file inside a zip archive."""
    step_minutes: float | None = Field(default=None, ge=1 / 60, le=366 * 1440)
    """How long a row's value lasts, where the times do not show it."""
    fill: Literal["previous", "linear", "zero"] | None = None
    """What stands in for missing values between the first row and the last."""
    shift_days: int = Field(default=0, ge=-36600, le=36600)
    """Read the file as if it were this many days later: 7 makes last week stand for this one."""
    scale: float = Field(default=1.0, ge=-1e9, le=1e9)
    """A factor for every value, such as a solar array's size or an exchange rate."""


class FileSeries(FileOptions):
    """A price, meter or weather file on this machine."""

    file: str = Field(min_length=1)
    """Relative to the scenario."""

    @field_validator("file")
    @classmethod
    def _beside_the_scenario(cls, file: str, info: ValidationInfo) -> str:
        base_dir = (info.context or {}).get("base_dir")
        if base_dir is None:
            raise ValueError(
                "a file cannot be named here; send its values, as `loadweave series` prints them"
            )
        return str(Path(base_dir, file.replace("\\", "/")).absolute())
