"""Routes that start a run."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile

from loadweave import doubts
from loadweave.errors import InputError
from loadweave.market import Market
from loadweave.problem import RunRequest
from loadweave.rest import RunInfo
from loadweave.series import FileOptions
from loadweave_aggregator import algorithms
from loadweave_aggregator.api.bodies import checked, json_body, json_data
from loadweave_aggregator.api.context import Served
from loadweave_aggregator.api.faults import FieldsError, documented

router = APIRouter(prefix="/v1/runs", tags=["runs"], responses=documented(401, 409, 413, 422, 429))

Key = Annotated[
    str | None,
    Header(alias="Idempotency-Key", max_length=255, description="Repeating it returns the first run."),
]

_DAY = {"start": "2026-01-15T00:00:00+01:00", "slot_minutes": 60, "slots": 24}
EXAMPLES = {
    "generation cost": {"horizon": _DAY, "market": {"c2": 0.004, "c1": 0.1}, "outdoor_c": 27},
    "tariff under a feeder limit": {
        "horizon": _DAY | {"timezone": "Europe/Berlin"},
        "market": {"c1": {"daily": [0.12, 0.25, 0.2, 0.38]}, "max_import_kw": 5000},
        "time_budget_s": 60,
    },
}
_UPLOAD_FORM = {
    "type": "object",
    "required": ["request", "prices"],
    "properties": {
        "request": {
            "type": "string",
            "description": "What `POST /v1/runs` takes, as JSON, without `market.c1`.",
        },
        "prices": {"type": "string", "format": "binary", "description": "The price file."},
    }
    | {name: {"type": "string", "description": text} for name, text in FileOptions.field_docs().items()},
}


@router.post("", status_code=202, openapi_extra=json_body(RunRequest, EXAMPLES))
async def submit_run(http: Request, response: Response, service: Served, key: Key = None) -> RunInfo:
    """Queue a run for the homes that are online when its turn comes."""
    body = await http.body()
    info = await run_in_threadpool(lambda: service.submit(_run_request(json_data(body)), key))
    return _accepted(info, response)


@router.post(
    "/upload",
    status_code=202,
    responses=documented(400),
    openapi_extra={
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _UPLOAD_FORM}}}
    },
)
async def submit_run_with_prices(
    http: Request, response: Response, service: Served, key: Key = None, extended: bool = False
) -> RunInfo:
    """Queue a run whose `market.c1` comes from a price file.

    Each doubt about the file is a `Loadweave-Warning` header, and a warning of the result. With
    `extended=true` the answer has them too, as `warnings`.
    """
    async with http.form(max_files=2, max_fields=150) as form:
        request = await run_in_threadpool(_priced_request, form)
    info = await run_in_threadpool(service.submit, request, key)
    for warning in request.input_warnings:
        response.headers.append("Loadweave-Warning", warning.encode("unicode_escape").decode())
    return _accepted(
        info.model_copy(update={"warnings": request.input_warnings}) if extended else info, response
    )


def _accepted(info: RunInfo, response: Response) -> RunInfo:
    response.headers["Location"] = f"{router.prefix}/{info.id}"
    return info


def _run_request(data: Any) -> RunRequest:
    if isinstance(data, dict) and "households" in data:
        raise InputError(
            "households: leave them out; homes join over MQTT and keep their devices to themselves"
        )
    request = checked(RunRequest, data)
    algorithms.check_parameters(request.algorithm, request.parameters)
    return request


def _priced_request(form: FormData) -> RunRequest:
    from loadweave.readers import read_series

    fields = {name: value for name, value in form.items() if value != ""}  # A form sends its empty inputs.
    text, file = fields.pop("request", None), fields.pop("prices", None)
    if text is None:
        raise InputError("request: is missing")
    if not isinstance(file, UploadFile):
        raise InputError("prices: is missing; attach a file")
    request = _run_request(json_data(text.encode() if isinstance(text, str) else text.file.read()))
    if "c1" in request.market.model_fields_set:
        raise InputError("market.c1: is given, and so is a price file; give one of them")
    columns = [name for name in form.getlist("column") if name != ""]
    options = checked(FileOptions, fields | ({"column": columns} if len(columns) > 1 else {}))
    try:
        with doubts.collecting() as warnings:
            content, name = file.file.read(), file.filename or "prices"
            _, prices = read_series(content, name, request.horizon, quantity="per_kwh", **dict(options))
    except InputError as error:
        raise FieldsError([("prices", str(error))]) from None
    shown = [text.replace("\0", "").encode(errors="replace").decode()[:300] for text in warnings[:10]]
    market = Market(**dict(request.market) | {"c1": prices.tolist()})
    return checked(RunRequest, dict(request) | {"market": market, "input_warnings": shown})
