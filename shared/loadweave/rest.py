"""What the HTTP API takes and gives, beside run requests and results."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import AwareDatetime, Field, StrictFloat, field_validator

from loadweave import topics
from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOMES, MAX_PUSHED_PRICES
from loadweave.model import Floats, Model

T = TypeVar("T")

Status = Literal["queued", "running", "completed", "failed", "cancelled"]
Phase = Literal["waiting", "solving", "committing", "certifying"]
HomeOrder = Literal["id", "reply_s", "refused"]
UNFINISHED = ("queued", "running")


class Page(Model, Generic[T]):
    total: int
    """How many match, on all pages."""
    items: list[T]


class RunInfo(Model):
    id: str
    status: Status
    phase: Phase | None
    """What a running run is doing."""
    algorithm: str
    horizon: Horizon
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    homes: int | None
    rounds: int
    objective: float | None
    """The best so far, and in the end the result's."""
    error: str | None
    """Why the run failed."""
    label: str | None = Field(default=None, exclude_if=lambda label: label is None)
    preview: bool | None = Field(default=None, exclude_if=lambda preview: not preview)
    recalled_at: datetime | None = Field(default=None, exclude_if=lambda at: at is None)
    warnings: list[str] | None = Field(default=None, exclude_if=lambda warnings: not warnings)
    """Only in the answer to an upload: what was doubtful in the file."""

    def as_first_released(self) -> Self:
        """Without the later fields, which the first clients refuse."""
        return self.model_copy(update=dict.fromkeys(("label", "preview", "recalled_at", "warnings")))

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED


class PlanInForce(Model):
    horizon: Horizon
    homes: int
    planned_kw: list[float | None]
    """The sum over the homes that have confirmed a plan for the slot, or null if none has."""
    planned_homes: list[int]
    metered_kw: list[float | None]
    """The same for the homes whose meters have reported it."""
    metered_homes: list[int]
    deviation_kw: list[float | None]
    """Metered less planned, over the homes that have both."""
    unconfirmed: list[str]
    """Homes that may be following something else: they have not answered a commit or a recall."""
    off_plan: list[str]
    """Homes that keep missing their plans in these slots."""


class RunFigures(Model):
    """What tells a run's result from the others."""

    feasible: bool
    saving: float | None
    """On the objective, against each home alone, or else against a flat price."""
    peak_kw: float
    unconfirmed: int
    payments: float | None
    """Null unless the run settles."""
    has_network: bool


class RunRow(Model):
    run: RunInfo
    figures: RunFigures | None
    """Null while it has no result."""


class Payment(Model):
    household: str
    payment: float


class Now(Model):
    """The hours round the present."""

    at: datetime
    plan: PlanInForce
    max_import_kw: list[float | None]
    """In each slot, that of the newest plan for it. Null where it has none."""
    max_export_kw: list[float | None]
    run: RunInfo | None
    """The newest that was carried out for the present, or else for the hours to come."""


class Display(Model):
    currency: str | None


class Recall(Model):
    run: str
    waiting: int
    """How many homes have not yet said that they dropped the plan."""
    unconfirmed: list[str]
    """The first 1,000 of them."""


class HomeInfo(Model):
    """An enrolled home, and what this aggregator has seen of it since it took the lease."""

    id: str
    meter: str
    online: bool | None = None
    """Null on a standby, which does not hear the homes."""
    last_reply_at: datetime | None = None
    reply_s: float | None = None
    """How long its last reply took."""
    refused: int = 0
    last_refusal: str | None = None


class NewMeter(Model):
    """A meter, or a gateway for many homes."""

    name: str = Field(json_schema_extra={"pattern": topics.NAME_PATTERN})
    """Its username and client id on the broker."""
    homes: list[Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]] | None = Field(
        default=None, min_length=1, max_length=MAX_HOMES, fail_fast=True
    )
    """The ids of the homes that it answers for. By default one, the same as its name."""
    limit_kw: float = Field(default=100.0, gt=0, le=1e9)
    """A reply that imports or exports more than this for one home is refused."""
    password: str | None = Field(default=None, min_length=16, max_length=200, repr=False)
    """By default one is generated."""

    _usable_name = field_validator("name")(topics.check_name)


class MeterInfo(Model):
    name: str
    homes: int
    limit_kw: float
    enrolled_at: datetime


class Credentials(Model):
    """A meter's login on the broker. Only a hash is kept, so the password is shown this once."""

    username: str
    password: str


class ScheduleInfo(Model):
    name: str
    source: Literal["api", "file"]
    """One from the aggregator's schedules file cannot be changed over HTTP."""
    schedule: dict[str, Any]
    next_due: datetime
    last_run: str | None
    """The id of the latest run that it queued."""
    error: str | None
    """Why the run that is due has not been queued, as when prices do not cover its horizon."""


EventStatus = Literal["followed", "partly_followed", "not_followed", "cancelled"]


class UtilityEvent(Model):
    id: str
    name: str | None
    status: EventStatus
    ended: bool
    reasons: list[str]
    """Why it, or a part of it, is not followed."""
    start: datetime | None
    end: datetime | None
    """Null if it lasts for ever."""
    priority: float | None
    targets: list[str]
    payloads: list[str]
    """The types that were read from it."""
    currency: str | None
    reports_sent: int


class UtilityState(Model):
    """The link to a utility's OpenADR server."""

    configured: bool
    server: str | None = None
    program: str | None = None
    version: str | None = None
    fetched_at: datetime | None = None
    """When all events were last fetched. They stay in force through an outage."""
    trouble: str | None = None
    """Why the last attempt failed."""
    schedules: list[str] = Field(default=[])
    """Those that follow the events."""
    reports_sent: int = 0
    total: int = 0
    """How many events there are, on all pages."""
    events: list[UtilityEvent] = Field(default=[])


class NetworkInfo(Model):
    name: str
    version: int
    """Rises with each change."""
    stored_at: datetime
    groups: int
    connections: int | None
    """Null if it has no AC grid."""


class Prices(Model):
    """Prices per kWh, at equal steps."""

    start: AwareDatetime
    step_minutes: int = Field(ge=1, le=1440)
    values: list[Annotated[StrictFloat, Field(ge=-1e9, le=1e9)]] = Field(
        min_length=1, max_length=MAX_PUSHED_PRICES, fail_fast=True
    )

    def edges(self) -> Floats:
        """Where the steps start and end, in Unix seconds."""
        return self.start.timestamp() + np.arange(len(self.values) + 1) * (self.step_minutes * 60.0)


class Health(Model):
    status: Literal["ok", "unavailable"]
    role: Literal["driver", "standby"]
    """A standby serves the API while another aggregator holds the lease and drives the runs."""
    reason: str | None = None


class FieldFault(Model):
    field: str
    """A path such as `market.c1[3]`, or empty for the request as a whole."""
    message: str


class Refusal(Model):
    detail: str
    errors: list[FieldFault]
