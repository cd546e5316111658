"""Reads request bodies with the same checks and messages as scenario files."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from loadweave.documents import parse_json
from loadweave.errors import InputError
from loadweave.validation import describe
from loadweave_aggregator.api.faults import FieldsError

M = TypeVar("M", bound=BaseModel)


def json_data(content: bytes) -> Any:
    """Whatever the content type says: `curl -d` calls its JSON a form."""
    try:
        return parse_json(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8 text") from None
    except RecursionError:
        raise InputError("the body is nested too deeply") from None


def checked(model: type[M], data: object) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise FieldsError(describe(error, data)) from None


def json_body(model: type[BaseModel], examples: dict[str, Any]) -> dict[str, Any]:
    """OpenAPI for a route that reads its own body."""
    content = {
        "schema": {"$ref": f"#/components/schemas/{model.__name__}"},
        "examples": {name: {"value": value} for name, value in examples.items()},
    }
    return {"requestBody": {"required": True, "content": {"application/json": content}}}
