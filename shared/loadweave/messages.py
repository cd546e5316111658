"""The JSON messages between the aggregator and its clients. docs/protocol.md tells how they are used.

A message about homes is a table: `homes` lists their ids, and each column has an entry for each.
"""

from enum import StrEnum
from itertools import chain
from math import ceil
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import orjson
from pydantic import AwareDatetime, ConfigDict, Field, model_validator

from loadweave.horizon import Horizon
from loadweave.limits import MAX_MESSAGE_BYTES
from loadweave.model import Floats, Model

BATCH_BYTES = MAX_MESSAGE_BYTES // 4
MAX_REASON_LENGTH = 300
METERED_STEP_S = 300

Row = Annotated[list[float], Field(fail_fast=True)]
Rows = Annotated[list[Row], Field(fail_fast=True)]
Round = Annotated[int, Field(ge=0, le=1_000_000)]
Code = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,63}$")]


class Message(Model):
    model_config = ConfigDict(strict=True)

    kind: ClassVar[str]
    """The last level of its topic."""

    @classmethod
    def encode(cls, **fields: Any) -> bytes:
        """The payload. Arrays go as they are, and floats exactly; the receiver does the validating."""
        return _dumps({name: value for name, value in fields.items() if value is not None})


def encoded_once(fields: dict[str, Any]) -> dict[str, orjson.Fragment]:
    """Fields that many payloads share, ready to be copied into each."""
    return {name: orjson.Fragment(_dumps(value)) for name, value in fields.items() if value is not None}


def as_matrix(rows: list[list[float]], slots: int) -> Floats:
    """Rows that are known to be of that length, in half the time that `np.array` takes."""
    return np.fromiter(chain.from_iterable(rows), float, len(rows) * slots).reshape(-1, slots)


def _dumps(value: object) -> bytes:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY)


def _plain(value: Model | Floats) -> object:
    """For what orjson leaves: models, and arrays that are not contiguous."""
    return value.model_dump(mode="json", exclude_none=True) if isinstance(value, Model) else value.tolist()


class Table(Message):
    columns: ClassVar[tuple[str, ...]] = ()
    """The fields that have an entry for each home."""

    run: str = Field(max_length=200)
    """The id of the run."""
    homes: list[str] = Field(min_length=1, fail_fast=True)
    """The ids of the homes that this message is about."""

    @model_validator(mode="after")
    def _columns_fit_the_homes(self) -> Self:
        for name in self.columns:
            _expect_length(name, getattr(self, name), len(self.homes), "homes")
        return self

    @classmethod
    def pack(cls, **fields: Any) -> list[bytes]:
        """The payloads that together carry the table, each below the size limit."""
        homes = len(fields["homes"])
        if homes == 1:
            return [cls.encode(**fields)]
        table = {name: fields[name] for name in ("homes", *cls.columns) if fields.get(name) is not None}
        row_bytes = len(cls.encode(**{name: column[:1] for name, column in table.items()}))
        size = max(1, BATCH_BYTES // row_bytes)
        while True:
            payloads = [
                cls.encode(
                    **fields
                    | {name: column[first : first + size] for name, column in table.items()}
                    | cls._numbering(part, ceil(homes / size))
                )
                for part, first in enumerate(range(0, homes, size))
            ]
            if size == 1 or all(len(payload) <= MAX_MESSAGE_BYTES for payload in payloads):
                return payloads
            size //= 2

    @classmethod
    def _numbering(cls, part: int, parts: int) -> dict[str, int]:
        return {}


def _expect_length(name: str, values: list[Any] | None, length: int, unit: str) -> None:
    if values is not None and len(values) != length:
        raise ValueError(f"{name} has {len(values)} entries for {length} {unit}")


class Request(Table):
    """What the aggregator wants of some homes. Each says all that a client needs to answer it."""

    model_config = ConfigDict(extra="ignore")

    series: ClassVar[tuple[str, ...]] = ()
    """The fields that have a value for each slot."""

    horizon: Horizon
    outdoor_c: Row
    """The outdoor temperature in each slot."""
    part: int = Field(default=0, ge=0)
    """Counts from 0. Parts differ only in their homes, and each may be answered on its own."""
    parts: int = Field(default=1, ge=1)
    """How many messages the request was split into."""

    @model_validator(mode="after")
    def _series_fit_the_horizon(self) -> Self:
        for name in ("outdoor_c", *self.series):
            _expect_length(name, getattr(self, name), self.horizon.slots, "slots")
        return self

    @classmethod
    def _numbering(cls, part: int, parts: int) -> dict[str, int]:
        return {"part": part, "parts": parts}


class Ask(Request):
    """Asks each home for the net energy x, in kWh per slot, that minimises

    discomfort + Σ prices·x + smoothing/2·x² + proximal/2·(x − anchor)²
    """

    kind = "ask"
    columns = ("anchor_kw",)
    series = ("prices", "proximal", "room_up_kw", "room_down_kw", "alone_prices")

    round: Round
    prices: Row
    """Per kWh, for each slot."""
    smoothing: float = 0.0
    """Per kWh²."""
    proximal: Row | None = None
    """Per kWh², for each slot. Zero if absent."""
    anchor_kw: Rows | None = None
    """For each home, a value per slot. Zero if absent."""
    room_up_kw: Row | None = None
    """How far above its anchor a home should go at most, in each slot."""
    room_down_kw: Row | None = None
    """How far below its anchor a home should go at most, in each slot."""
    effort: int | None = Field(default=None, ge=1, le=1000)
    """A hint for a home that searches for its plan: how many changes are worth trying in this round."""
    flat_price: float | None = None
    """If present, the reply may add what each home would do alone at this price per kWh."""
    alone_prices: Row | None = None
    """If present, the reply may add what each home would do alone at these prices, and what kind it is."""

    @model_validator(mode="after")
    def _anchors_fit_the_horizon(self) -> Self:
        if self.anchor_kw and set(map(len, self.anchor_kw)) != {self.horizon.slots}:
            raise ValueError("each row of anchor_kw needs a value for each slot")
        return self


class Certify(Request):
    """Asks each home for a proved lower bound on its discomfort + Σ prices·x."""

    kind = "certify"
    series = ("prices",)

    prices: Row
    """Per kWh, for each slot."""


class Commit(Request):
    """Tells each home which of its replies to carry out."""

    kind = "commit"
    columns = ("rounds", "net_kw", "payments")

    rounds: list[Round]
    """For each home, the round of that reply."""
    net_kw: Rows
    """For each home, that reply's profile."""
    payments: Row | None = None
    """For each home, what it is paid for carrying it out, if the run settles."""


class Answer(Table):
    # A value that is not finite must cost one home its answer, and not the whole batch.
    model_config = ConfigDict(allow_inf_nan=True)


class Reply(Answer):
    """Answers an ask."""

    kind = "reply"
    columns = (
        "net_kw",
        "discomfort",
        "baseline_kw",
        "baseline_discomfort",
        "alone_kw",
        "alone_discomfort",
        "asset",
    )

    round: Round
    net_kw: Rows
    """For each home, its mean net power in each slot. Import is positive."""
    discomfort: Row
    """For each home, what that schedule costs it in comfort and in its own costs, as money."""
    baseline_kw: Rows | None = None
    """As net_kw, for each home alone at the ask's flat price."""
    baseline_discomfort: Row | None = None
    """As discomfort, for baseline_kw. Zero if absent."""
    alone_kw: Rows | None = None
    """As net_kw, for each home alone at the ask's alone_prices."""
    alone_discomfort: Row | None = None
    """As discomfort, for alone_kw. Zero if absent."""
    asset: list[bool] | None = Field(default=None, fail_fast=True)
    """For each home, true if it is the aggregator's own plant, which gets no payment."""
    own_costs: bool = False
    """True if some discomfort holds money too, such as a tariff."""
    fallbacks: int = Field(default=0, ge=0, le=1_000_000)
    """How many of this client's solves in this round needed its slower solver."""


class Decline(Answer):
    """Answers an ask for homes that have no schedule to offer, so that nobody waits for them."""

    kind = "decline"

    round: Round


class Bound(Answer):
    """Answers a certify."""

    kind = "bound"
    columns = ("bounds",)

    bounds: list[float | Annotated[str, Field(max_length=MAX_REASON_LENGTH)]] = Field(fail_fast=True)
    """For each home, its bound, or a sentence that says why it has none."""


class Ack(Answer):
    """Answers a commit."""

    kind = "ack"
    columns = ("rounds", "confirmed", "warnings")

    rounds: list[Round] = Field(fail_fast=True)
    """As in the commit."""
    confirmed: list[bool] = Field(fail_fast=True)
    """For each home, true if it will carry out that reply, and false if it no longer holds the plan."""
    warnings: list[Annotated[list[Code], Field(max_length=20)]] | None = None
    """For each home, the codes of what its plan cannot achieve, such as target_unreachable."""


class Check(Table):
    """Asks which plan of a run each home holds. It comes outside runs too, and may be ignored."""

    model_config = ConfigDict(extra="ignore")
    kind = "check"

    recalled: bool = False
    """If true, the homes first drop that run's plan."""


class Holding(Table):
    """Answers a check."""

    kind = "holding"
    columns = ("net_kw",)

    net_kw: list[Row | None] = Field(fail_fast=True)
    """For each home, the profile that it holds from that run, or null."""


class Metered(Message):
    """What homes' grid meters measured. It may come at any time, late, or again."""

    kind = "metered"

    homes: list[str] = Field(min_length=1, fail_fast=True)
    start: AwareDatetime
    """Of the first value, on a whole five minutes."""
    net_kw: list[Annotated[list[float | None], Field(max_length=2016, fail_fast=True)]] = Field(
        fail_fast=True
    )
    """For each home, its mean net power in each five minutes from then, or null where it is not known."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _expect_length("net_kw", self.net_kw, len(self.homes), "homes")
        if self.start.timestamp() % METERED_STEP_S:
            raise ValueError("start must be on a whole five minutes")
        return self


class Presence(Message):
    """Sent on connecting, after a roll call and on leaving, and set as the last will."""

    kind = "presence"

    online: bool


class Notice(Message):
    model_config = ConfigDict(extra="ignore")


class RollCall(Notice):
    """The aggregator has connected, and asks every client for its presence."""

    kind = "roll-call"


class Prices(Notice):
    """A round's prices, for anyone who follows the run. It needs no answer."""

    kind = "prices"

    run: str
    round: Round
    horizon: Horizon
    prices: Row
    """Per kWh, for each slot."""


class Reason(StrEnum):
    """Why a message was refused."""

    MALFORMED = "malformed"
    NOT_YOURS = "not_yours"
    WRONG_LENGTH = "wrong_length"
    NOT_FINITE = "not_finite"
    BEYOND_LIMIT = "beyond_limit"
    REPEATED = "repeated"
    LATE = "late"


class Refusal(Notice):
    """Tells a client that a message of its own was not used, wholly or for some homes."""

    kind = "refusal"

    of: str
    """The kind of that message."""
    reason: Reason
    message: str
    """The same, for a person."""
    count: int = 0
    """How many homes it was refused for; 0 if it could not be read."""
    homes: list[str] = Field(default_factory=list)
    """The first 100 of them."""
    run: str | None = None
    round: Round | None = None
