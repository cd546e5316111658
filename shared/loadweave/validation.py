"""Turns data into models, and their faults into messages that name the household, device and field."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from loadweave.errors import InputError
from loadweave.model import Model

M = TypeVar("M", bound=BaseModel)
Location = Sequence[str | int]

_FAULTS_SHOWN = 10
# The lists whose items have names: what an item is called, and the key of its name.
_NAMED_ITEMS = {"households": ("household", "id"), "devices": ("device", "name"), "groups": ("group", "name")}


def validate(model_class: type[M], data: object, *, base_dir: Path | None = None) -> M:
    """The model of `data`, or an `InputError`. A series may name a file only if `base_dir` is given."""
    try:
        return model_class.model_validate(data, context={"base_dir": base_dir})
    except ValidationError as error:
        faults = error.errors(include_url=False)
        described = (_describe(fault, data, [model_class]) for fault in faults[:_FAULTS_SHOWN])
        lines = [f"{where}: {message}" if where else message for where, message in described]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _FAULTS_SHOWN} more faults")
        raise InputError("\n".join(lines)) from None


def describe(error: ValidationError, data: object) -> list[tuple[str, str]]:
    """Where each fault in `data` is, and what is wrong there."""
    models = [model for model in _subclasses(Model) if model.__name__ == error.title]
    return [_describe(fault, data, models) for fault in error.errors(include_url=False)]


def _describe(fault: Mapping[str, Any], data: object, models: list[type[BaseModel]]) -> tuple[str, str]:
    location, context = list(fault["loc"]), fault.get("ctx", {})
    match fault["type"]:
        case "missing":
            return _where(location[:-1], data, _step(location[-1])), "is missing"
        case "extra_forbidden":
            known = _fields_at(location[:-1], models)
            return _where(location, data), f"is not a known field{_advice(location[-1], known)}"
        case "union_tag_invalid":
            key, known = context["discriminator"].strip("'"), re.findall("'(.*?)'", context["expected_tags"])
            message = f"{_show(context['tag'])} is not known{_advice(context['tag'], known)}"
            return _where(location, data, _step(key)), message
        case "union_tag_not_found":
            return _where(location, data, _step(context["discriminator"].strip("'"))), "is missing"
        case "value_error":
            # A check of a whole model names the field at fault before a colon.
            field, message = re.findall(r"(?s)(?:([\w.\[\]]+): )?(.*)", str(context["error"]))[0]
            return _where(location, data, field and _step(field)), message
    return _where(location, data), f"is {_show(fault['input'])}; {_remedy(fault)}"


def _remedy(fault: Mapping[str, Any]) -> str:
    kind, found = fault["type"], fault["input"]
    if kind in ("model_type", "model_attributes_type", "dict_type"):
        return "it should be an object of named fields"
    if kind == "string_type" and isinstance(found, int | float):
        return "it should be text, so put it in quotes"
    if kind in ("float_type", "float_parsing") and isinstance(found, str):
        return "it should be a plain number such as 1.5, with no quotes, unit or decimal comma"
    if kind.startswith("datetime"):
        return "it should be a date and time such as 2026-01-15T12:00+01:00"
    remedy = re.sub(r"^\w+ should", "it should", fault["msg"])
    return remedy.replace(" after validation", "").replace("valid tuple", "list").replace("a valid", "a")


def _advice(found: object, known: list[str]) -> str:
    word = str(found)[:100].lower()
    near = get_close_matches(word, known, n=1) or [name for name in known if name.startswith(f"{word}_")]
    if near:
        return f"; did you mean {near[0]}?"
    return f"; these would do: {', '.join(known)}" if known else ""


def _show(value: object) -> str:
    try:
        parts = json.JSONEncoder(ensure_ascii=False, default=str, skipkeys=True).iterencode(value)
        text = "".join(islice(parts, 100))  # The value may be vast.
    except (ValueError, RecursionError):
        return "nested too deeply"
    text = text.encode(errors="replace").decode()  # A lone surrogate cannot be printed or sent.
    return text if len(text) <= 60 else f"{text[:57]}..."


def _step(key: str | int) -> str:
    return f"[{key}]" if isinstance(key, int) else f".{key}"


def _where(location: Location, data: Any, last: str = "") -> str:
    """A path such as "household 'h1', device 'car', charge_kw[0]"."""
    parts, path = [], ""
    if isinstance(data, dict) and "devices" in data and isinstance(data.get("id"), str):
        parts.append(f"household {data['id']!r}")
    for key in location:
        if isinstance(data, dict) and key in data:
            data, path = data[key], f"{path}.{key}"
        elif isinstance(data, list | tuple) and isinstance(key, int) and key < len(data):
            data = data[key]
            if named := _NAMED_ITEMS.get(path.rpartition(".")[2]):
                name = data.get(named[1]) if isinstance(data, dict) else None
                parts.append(
                    f"{named[0]} {name!r}" if isinstance(name, str) else f"{named[0]} number {key + 1}"
                )
                path = ""
            else:
                path += _step(key)
        # Any other key is the tag of a union, which the user never wrote.
    return ", ".join(filter(None, [*parts, (path + last).removeprefix(".")]))


def _fields_at(location: Location, models: list[type[BaseModel]]) -> list[str]:
    for key in location:
        if fields := [model.model_fields[key] for model in models if key in model.model_fields]:
            models = list(_models_in(field.annotation for field in fields))
        else:
            models = [model for model in models if key in _tags(model)] or models
    return list(dict.fromkeys(name for model in models for name in model.model_fields))


def _tags(model: type[BaseModel]) -> tuple[str, ...]:
    """What a union may call the model: its class name, or its `type`."""
    kind = model.model_fields.get("type")
    return (model.__name__, *(get_args(kind.annotation) if kind else ()))


def _models_in(annotations: Iterable[Any]) -> Iterator[type[BaseModel]]:
    for annotation in annotations:
        if arguments := get_args(annotation):
            yield from _models_in(arguments)
        elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield annotation


def _subclasses(model: type[BaseModel]) -> Iterator[type[BaseModel]]:
    for subclass in model.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)
