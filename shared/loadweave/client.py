"""A client of the aggregator's HTTP API."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

import httpx
import orjson

from loadweave.decoding import naming, read_bytes
from loadweave.doubts import warn
from loadweave.errors import InputError, LoadweaveError
from loadweave.limits import MAX_BODY_BYTES, MAX_WAIT_S
from loadweave.model import Model
from loadweave.network import Network
from loadweave.problem import RunRequest
from loadweave.rest import (
    Credentials,
    Health,
    HomeInfo,
    HomeOrder,
    MeterInfo,
    NetworkInfo,
    Now,
    Page,
    PlanInForce,
    Prices,
    Recall,
    RunInfo,
    ScheduleInfo,
    Status,
    UtilityState,
)
from loadweave.result import HouseholdPlan, Iteration, Result

if TYPE_CHECKING:
    from loadweave.recurrence import RunSchedule

M = TypeVar("M", bound=Model)

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_JSON = {"Content-Type": "application/json"}


class ApiError(LoadweaveError):
    """A refusal other than of bad input, which raises `InputError`."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class UnreachableError(LoadweaveError):
    """No answer came. A submission with a key is safe to repeat."""


class Client:
    def __init__(
        self, url: str, token: str, *, timeout_s: float = 2 * MAX_WAIT_S, direct: bool = False
    ) -> None:
        """With `direct`, no proxy of the environment is used."""
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError(f"{url!r} is not the aggregator's address; http://HOST:PORT would do")
        self._http = httpx.Client(
            base_url=address,
            headers={b"Authorization": f"Bearer {token.strip()}".encode()},
            timeout=timeout_s,
            verify=address.scheme == "https",  # Loading certificates is slow, and plain HTTP uses none.
            trust_env=not direct and address.host not in _LOOPBACK,  # A proxy cannot reach our loopback.
        )

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self,
        request: RunRequest | Mapping[str, Any],
        *,
        key: str | None = None,
        prices: Path | None = None,
        **file_options: Any,
    ) -> RunInfo:
        """Queue a run. A `key` makes repeating it safe. `prices` is a file to take `market.c1` from."""
        body = _json(request)
        headers = {"Idempotency-Key": key} if key else {}
        if prices is None:
            return _read(RunInfo, self._send("POST", "/v1/runs", content=body, headers=headers | _JSON))
        with naming(prices):
            files = {"prices": (prices.name, read_bytes(prices, MAX_BODY_BYTES))}
        form, query = {"request": body.decode(), **file_options}, {"extended": True}
        answer = self._send("POST", "/v1/runs/upload", data=form, files=files, headers=headers, params=query)
        info = _read(RunInfo, answer)
        for warning in info.warnings or ():
            warn(warning)
        return info

    def run(self, id: str, *, wait_s: float = 0) -> RunInfo:
        return _read(RunInfo, self._get(_run_path(id), wait_s=wait_s, extended=True))

    def runs(self, *, status: Status | None = None, limit: int = 50, offset: int = 0) -> Page[RunInfo]:
        return _read(
            Page[RunInfo], self._get("/v1/runs", status=status, limit=limit, offset=offset, extended=True)
        )

    def wait(self, id: str, on_round: Callable[[Iteration], None] | None = None) -> RunInfo:
        """Block until the run has ended, in whatever way."""
        seen = 0
        while True:
            info = self.run(id, wait_s=0 if on_round else MAX_WAIT_S)
            if on_round:
                for iteration in self.iterations(id, after=seen, wait_s=MAX_WAIT_S):
                    on_round(iteration)
                    seen = iteration.round
            if info.finished:
                return info

    def cancel(self, id: str) -> RunInfo:
        return _read(RunInfo, self._send("POST", f"{_run_path(id)}/cancel"))

    def recall(self, id: str, *, wait_s: float | None = None) -> Recall:
        """Have homes drop a run's plan."""
        return _read(Recall, self._send("POST", f"{_run_path(id)}/recall", params=_given(wait_s=wait_s)))

    def plan(
        self, start: datetime | str, slot_minutes: int, slots: int, *, household: str | None = None
    ) -> PlanInForce:
        """What is in force, and what was metered."""
        since = start if isinstance(start, str) else start.isoformat()
        answer = self._get(
            "/v1/plan", start=since, slot_minutes=slot_minutes, slots=slots, household=household
        )
        return _read(PlanInForce, answer)

    def now(self) -> Now:
        """The plan in force, the metered load and the limits, for the hours round the present."""
        return _read(Now, self._get("/v1/now"))

    def suspend(self, household: str) -> None:
        self._send("PUT", f"/v1/suspensions/{_segment(household)}")

    def resume(self, household: str) -> None:
        self._send("DELETE", f"/v1/suspensions/{_segment(household)}")

    def suspended(self) -> list[str]:
        return _read(Page[str], self._get("/v1/suspensions")).items

    def request(self, id: str) -> RunRequest:
        return _read(RunRequest, self._get(f"{_run_path(id)}/request"))

    def iterations(self, id: str, *, after: int = 0, wait_s: float = 0) -> list[Iteration]:
        answer = self._get(f"{_run_path(id)}/iterations", after=after, wait_s=wait_s)
        return [Iteration.model_validate(fields, extra="ignore") for fields in orjson.loads(answer)]

    def result(self, id: str, *, households: bool = True) -> Result:
        return _read(Result, self._get(f"{_run_path(id)}/result", households=households, extended=True))

    def profile(self, id: str, household: str) -> HouseholdPlan:
        return _read(HouseholdPlan, self._get(f"{_run_path(id)}/households/{_segment(household)}"))

    def households(
        self,
        *,
        search: str = "",
        online: bool | None = None,
        order: HomeOrder = "id",
        limit: int = 100,
        offset: int = 0,
    ) -> Page[HomeInfo]:
        answer = self._get(
            "/v1/households", search=search, online=online, order=order, limit=limit, offset=offset
        )
        return _read(Page[HomeInfo], answer)

    def enrol(
        self,
        name: str,
        homes: Sequence[str] | None = None,
        *,
        limit_kw: float | None = None,
        password: str | None = None,
        replace: bool = False,
    ) -> Credentials:
        meter = _given(name=name, homes=homes and list(homes), limit_kw=limit_kw, password=password)
        answer = self._send("POST", "/v1/meters", json=meter, params={"replace": replace})
        return _read(Credentials, answer)

    def meters(self, *, limit: int = 100, offset: int = 0) -> Page[MeterInfo]:
        return _read(Page[MeterInfo], self._get("/v1/meters", limit=limit, offset=offset))

    def revoke(self, name: str) -> None:
        self._send("DELETE", f"/v1/meters/{_segment(name)}")

    def put_schedule(self, name: str, schedule: "RunSchedule | Mapping[str, Any]") -> ScheduleInfo:
        """Create a schedule, or replace it."""
        answer = self._send("PUT", _schedule_path(name), content=_json(schedule), headers=_JSON)
        return _read(ScheduleInfo, answer)

    def schedule(self, name: str) -> ScheduleInfo:
        return _read(ScheduleInfo, self._get(_schedule_path(name)))

    def schedules(self) -> Page[ScheduleInfo]:
        return _read(Page[ScheduleInfo], self._get("/v1/schedules"))

    def delete_schedule(self, name: str) -> None:
        self._send("DELETE", _schedule_path(name))

    def put_network(self, name: str, network: Network | Mapping[str, Any]) -> NetworkInfo:
        """Store a network, or a new version of it."""
        return _read(
            NetworkInfo, self._send("PUT", _network_path(name), content=_json(network), headers=_JSON)
        )

    def network(self, name: str, version: int | None = None) -> Network:
        return _read(Network, self._get(_network_path(name), version=version))

    def networks(self) -> Page[NetworkInfo]:
        return _read(Page[NetworkInfo], self._get("/v1/networks"))

    def delete_network(self, name: str) -> None:
        self._send("DELETE", _network_path(name))

    def push_prices(self, prices: Prices | Mapping[str, Any]) -> None:
        self._send("POST", "/v1/prices", content=_json(prices), headers=_JSON)

    def prices(self, *, limit: int = 100, offset: int = 0) -> Page[Prices]:
        return _read(Page[Prices], self._get("/v1/prices", limit=limit, offset=offset))

    def openadr(self, *, limit: int = 100, offset: int = 0) -> UtilityState:
        return _read(UtilityState, self._get("/v1/openadr", limit=limit, offset=offset))

    def health(self) -> Health:
        return _read(Health, self._send("GET", "/healthz", also=503))

    def metrics(self) -> str:
        return self._get("/metrics").decode()

    def _get(self, path: str, **query: Any) -> bytes:
        return self._send("GET", path, params=_given(**query))

    def _send(self, method: str, path: str, *, also: int | None = None, **options: Any) -> bytes:
        try:
            answer = self._http.request(method, path, **options)
        except httpx.TransportError as error:
            raise UnreachableError(
                f"no answer from the aggregator at {self._http.base_url}: {error}"
            ) from None
        if answer.is_success or answer.status_code == also:
            return answer.content
        try:
            detail = answer.json()["detail"]
        except (ValueError, KeyError, TypeError):
            detail = f"{method} {answer.url} gave {answer.status_code} {answer.reason_phrase}"
        raise InputError(detail) if answer.status_code == 422 else ApiError(detail, answer.status_code)


def _read(model: type[M], answer: bytes) -> M:
    """A newer aggregator may know more fields."""
    return model.model_validate_json(answer, extra="ignore")


def _json(body: Model | Mapping[str, Any]) -> bytes:
    data = body.model_dump(mode="json", exclude_unset=True) if isinstance(body, Model) else dict(body)
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY)


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _segment(text: str) -> str:
    """Dots too, or an id of ".." would be read as a step up the path."""
    return quote(text, safe="").replace(".", "%2E")


def _run_path(id: str) -> str:
    return f"/v1/runs/{_segment(id)}"


def _network_path(name: str) -> str:
    return f"/v1/networks/{_segment(name)}"


def _schedule_path(name: str) -> str:
    return f"/v1/schedules/{_segment(name)}"
