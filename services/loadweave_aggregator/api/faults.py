"""Every refusal has one shape, `Refusal`, whatever raised it."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from loadweave.errors import InputError
from loadweave.rest import FieldFault, Refusal
from loadweave_aggregator.errors import ConflictError, NotFoundError, QueueFullError
from loadweave_aggregator.store.database import Unavailable, brief, trouble

log = logging.getLogger(__name__)

_MOST_FAULTS = 50
_STATUS = {NotFoundError: 404, ConflictError: 409, QueueFullError: 429}


class FieldsError(InputError):
    """Bad input, as pairs of a field's path and what is wrong with it."""

    def __init__(self, faults: Sequence[tuple[str, str]]) -> None:
        self.faults = faults[:_MOST_FAULTS]
        super().__init__("; ".join(": ".join(filter(None, fault)) for fault in self.faults))


def refusal(
    status: int, detail: str, faults: Sequence[tuple[str, str]] = (), headers: Mapping[str, str] | None = None
) -> Response:
    errors = [FieldFault(field=_printable(field), message=_printable(message)) for field, message in faults]
    body = Refusal(detail=_printable(detail), errors=errors).model_dump_json()
    return Response(body, status, headers, "application/json")


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Refusal} for status in statuses}


def install(app: FastAPI) -> None:
    for kind in (InputError, RequestValidationError, HTTPException, *_STATUS, *Unavailable):
        app.add_exception_handler(kind, _refuse)


def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = FieldsError([(str(fault["loc"][-1]), fault["msg"].lower()) for fault in error.errors()])
    match error:
        case FieldsError():
            return refusal(422, str(error), error.faults)
        case InputError():
            field, _colon, message = str(error).partition(": ")
            named = message and " " not in field
            return refusal(422, str(error), [(field, message) if named else ("", str(error))])
        case HTTPException():
            return refusal(error.status_code, error.detail, headers=error.headers)
        case NotFoundError() | ConflictError() | QueueFullError():
            return refusal(_STATUS[type(error)], str(error))
    log.warning(trouble(error), extra={"cause": brief(error)})
    return refusal(503, f"{trouble(error)}; try again shortly", headers={"Retry-After": "2"})


def _printable(text: str) -> str:
    """Input may hold lone surrogates, which JSON cannot carry back."""
    return text[:5000].encode(errors="replace").decode()
